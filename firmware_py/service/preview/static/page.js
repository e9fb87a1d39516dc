// Asks the daemon how things stand, again and again, and hands the answers to the views.

import { showCapture } from "./capture.js";
import { byId, element, setChildren, setText } from "./dom.js";
import { captureLink } from "./format.js";
import { onPageTurn, showGallery } from "./gallery.js";

const POLL_MS = 1000;
// A dead ssh tunnel takes a request and never answers.
const PATIENCE_MS = 8000;
// The gallery costs the daemon most, so it is read only this often while nothing happens.
const GALLERY_MS = 10000;
const MOST_QUEUED = 6;

let page = 1;
let gallery = { occasion: null, time: 0 };
let round = 0;
let timer;

async function ask(route, query) {
  const answer = await fetch(`api/${route}?${new URLSearchParams(query)}`, {
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (answer.status === 404) return null;
  if (!answer.ok) throw new Error(answer.statusText);
  return answer.json();
}

async function read(id) {
  const found = await ask("status", id ? { id } : {});
  const { queue, capture } = found ?? { ...(await ask("status", {})), capture: null };
  const occasion = JSON.stringify([page, queue, capture?.id, capture?.state, capture?.pictures]);
  const isStale = occasion !== gallery.occasion || performance.now() - gallery.time > GALLERY_MS;
  return { queue, capture, occasion, listing: isStale ? await ask("captures", { page }) : null };
}

function show(id, { queue, capture, occasion, listing }) {
  showCamera(queue.length ? "running" : "idle", queue.length ? "Capturing" : "Idle");
  byId("to-live").hidden = !id;
  byId("empty").hidden = Boolean(capture || id);
  byId("missing").hidden = Boolean(capture || !id);
  showCapture(capture);
  showQueue(queue.slice(1));
  if (listing) {
    gallery = { occasion, time: performance.now() };
    showGallery(listing, capture?.id);
  }
}

function showCamera(state, text) {
  byId("offline").hidden = state !== "offline";
  byId("camera").dataset.state = state;
  setText("camera", text);
}

function showQueue(waiting) {
  const link = (id) => element("a", { href: captureLink(id) }, id);
  const more = waiting.length - MOST_QUEUED;
  byId("queue").hidden = !waiting.length;
  setChildren("queued", [
    ...waiting.slice(0, MOST_QUEUED).map(link),
    ...(more > 0 ? [element("span", { className: "quiet" }, `and ${more} more`)] : []),
  ]);
}

async function refresh() {
  clearTimeout(timer);
  const thisRound = ++round;
  const id = new URLSearchParams(location.hash.slice(1)).get("id");
  const news = await read(id).catch(() => null);
  if (thisRound !== round) return; // The user has asked for something else meanwhile.
  if (!document.hidden) timer = setTimeout(refresh, POLL_MS);
  if (news) show(id, news);
  else showCamera("offline", "Offline");
}

onPageTurn((wanted) => {
  page = wanted;
  refresh();
});
window.addEventListener("hashchange", async () => {
  await refresh();
  byId("capture").focus({ preventScroll: true });
  window.scrollTo(0, 0);
});
document.addEventListener("visibilitychange", refresh);
refresh();
