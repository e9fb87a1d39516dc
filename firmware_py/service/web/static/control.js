// The secret, and the requests that need it.

import { byId, setText } from "./dom.js";
import { sentence } from "./format.js";

const KEY = "slopecam-secret";
// Planning a capture takes a small Pi some seconds.
const PATIENCE_MS = 30000;
const NO_ANSWER = "The camera did not answer.";

let secret = stored((storage) => storage.getItem(KEY));
let isPending = false;

// A browser may forbid storage. The secret then lasts until the page is closed.
function stored(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

export const hasSecret = () => Boolean(secret);

// Takes the secret out of the address at once, so that no bookmark or shared link has it.
export async function adoptSecret() {
  const offered = new URLSearchParams(location.hash.slice(1)).get("secret");
  if (offered === null) return;
  history.replaceState(null, "", location.pathname);
  try {
    await post("check", {}, encodeURIComponent(offered));
  } catch (error) {
    // A wrong link must not cost a browser the secret that it has.
    if (error.status || secret) return showProblem(error.message);
  }
  secret = encodeURIComponent(offered);
  stored((storage) => storage.setItem(KEY, secret));
}

export async function post(action, body, key = secret) {
  const answer = await fetch(`api/control/${action}`, {
    method: "POST",
    headers: { Authorization: `Bearer ${key}`, "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch(() => Promise.reject(new Error(NO_ANSWER)));
  if (answer.ok) return answer.json();
  const error = Object.assign(new Error(await answer.text()), { status: answer.status });
  if (answer.status === 401 && key === secret) {
    secret = null;
    // Another tab may have been given the new one.
    stored((storage) => storage.getItem(KEY) === key && storage.removeItem(KEY));
    showProblem(error.message);
  }
  throw error;
}

// Carries out what a button asks for, and gives the answer, or null after showing why not.
export async function act(button, action, body) {
  if (isPending) return null; // A double tap must not take two pictures.
  isPending = true;
  button.setAttribute("aria-disabled", true);
  showProblem("");
  try {
    return await post(action, body);
  } catch (error) {
    showProblem(error.message);
    return null;
  } finally {
    isPending = false;
    button.removeAttribute("aria-disabled");
  }
}

export function showProblem(text) {
  byId("problem").hidden = !text;
  setText("problem-text", sentence(text));
}

byId("dismiss").addEventListener("click", () => showProblem(""));
