// Asks the daemon how things stand, again and again, and hands the answers to the views.

import { onAction, showActions, showColourChoice } from "./actions.js";
import { showCapture } from "./capture.js";
import { adoptSecret, hasSecret } from "./control.js";
import { byId, element, setChildren, setText } from "./dom.js";
import { captureLink } from "./format.js";
import { onPageTurn, showGallery } from "./gallery.js";
import { showLast, showViewfinder } from "./viewfinder.js";

const POLL_MS = 1000;
const VIEW_POLL_MS = 400;
// A dead ssh tunnel takes a request and never answers.
const PATIENCE_MS = 8000;
// The gallery costs the daemon most, so it is read only this often while no capture
// begins or ends.
const GALLERY_MS = 10000;
const MOST_QUEUED = 6;

let page = 1;
let gallery = { occasion: null, time: 0 };
let round = 0;
let timer;
let isFirstShow = true;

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
  const status = found ?? { ...(await ask("status", {})), capture: null };
  const { queue, capture } = status;
  const hasPicture = capture?.pictures > 0;
  const occasion = JSON.stringify([id, page, queue, capture?.id, capture?.state, hasPicture]);
  const isStale = occasion !== gallery.occasion || performance.now() - gallery.time > GALLERY_MS;
  return { ...status, occasion, listing: isStale ? await ask("captures", { page }) : null };
}

function show(id, { queue, capture: found, control, colour, view, occasion, listing }) {
  const inControl = control && hasSecret();
  // Whoever opens the page during a capture wants to see that, and to stay on it when it ends.
  if (isFirstShow && inControl && !id && queue.length) location.replace(captureLink(queue[0]));
  isFirstShow = false;
  const isAiming = Boolean(view && !queue.length);
  const hasViewfinder = !id && (inControl || isAiming);
  const capture = hasViewfinder ? null : found;
  if (queue.length) showCamera("running", "Capturing");
  else showCamera("idle", isAiming ? "Aiming" : "Idle");
  byId("to-live").hidden = !id;
  setText("to-live", inControl ? "New picture" : "Back to live");
  byId("locked").hidden = !control || inControl;
  byId("empty").hidden = Boolean(capture || id || hasViewfinder);
  byId("missing").hidden = Boolean(capture || !id);
  showViewfinder({ isShown: hasViewfinder, inControl, view, queue });
  showColourChoice(colour);
  showCapture(capture);
  showActions(capture, inControl);
  showQueue(queue.slice(1));
  if (listing) {
    gallery = { occasion, time: performance.now() };
    showGallery(listing, capture?.id);
    if (listing.page === 1) showLast(listing.captures.find((each) => each.pictures));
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
  const isOnlooker = news?.view && !id && !(news.control && hasSecret());
  if (!document.hidden) timer = setTimeout(refresh, isOnlooker ? VIEW_POLL_MS : POLL_MS);
  if (news) show(id, news);
  else showCamera("offline", "Offline");
}

onPageTurn((wanted) => {
  page = wanted;
  refresh();
});
onAction(refresh);
window.addEventListener("hashchange", async () => {
  await adoptSecret();
  await refresh();
  document.querySelector("main > section:not([hidden])")?.focus({ preventScroll: true });
  window.scrollTo(0, 0);
});
document.addEventListener("visibilitychange", refresh);
adoptSecret().then(refresh);
