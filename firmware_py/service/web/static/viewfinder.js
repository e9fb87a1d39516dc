// The viewfinder: its picture and light level, and keeping it running while it is looked at.

import { post } from "./control.js";
import { byId, setText } from "./dom.js";
import { captureLink, sentence, thumbnailLink } from "./format.js";
import { allowRegion } from "./region.js";

const POLL_MS = 300;
// A page that is left open must not work the panel all night.
const REST_MS = 5 * 60 * 1000;
const MESSAGES = {
  starting: "Starting the viewfinder…",
  paused: "The camera is busy.",
  shared: "Someone else is aiming, and this view has their framing.",
  resting: "The viewfinder is resting.",
};

const canvas = byId("view");
let isAiming = false;
let touched = performance.now();
let running = null;

// Without control, it shows the `view` that somebody else has asked for.
export function showViewfinder({ isShown, inControl, view, queue }) {
  byId("viewfinder").hidden = !isShown;
  byId("shoot").hidden = byId("framing").hidden = !inControl;
  isAiming = isShown && inControl;
  running = queue[0];
  setText("start", running ? "Queue" : "Start");
  if (isShown && !inControl) showView(view);
}

// The thumbnail beside the shutter.
export function showLast(capture) {
  byId("last").hidden = !capture;
  if (!capture) return;
  byId("last").href = captureLink(capture.id);
  byId("last-picture").src = thumbnailLink(capture);
}

function showView({ state, pixels, colour, light, enough, advice, error, shared }) {
  const isLive = state === "live";
  allowRegion(isAiming && isLive && !shared);
  if (pixels) draw(colour ?? pixels);
  byId("viewfinder").dataset.view = state;
  byId("view-message").hidden = isLive;
  setText("view-text", sentence(error ?? MESSAGES[state] ?? ""));
  byId("wake").hidden = state !== "resting";
  byId("watch").hidden = !(state === "paused" && running);
  if (running) byId("watch").href = captureLink(running);
  byId("level").value = (isLive && light) || 0;
  byId("meter").dataset.enough = isLive ? enough : null;
  setText("verdict", isLive ? verdict(enough, advice) : "");
  const note = shared ? MESSAGES.shared : enough ? "" : advice;
  byId("advice").hidden = !(isLive && note);
  setText("advice", isLive ? sentence(note) : "");
}

// The advice begins with the fault, as in "too dark: …".
function verdict(enough, advice) {
  if (enough) return "Enough light";
  return sentence(advice.match(/^too \w+/)?.[0] ?? "no picture");
}

function draw(rows) {
  const [width, height] = [rows[0].length, rows.length];
  const opaque = (cell) => (Array.isArray(cell) ? [...cell, 255] : [cell, cell, cell, 255]);
  const bytes = Uint8ClampedArray.from(rows.flat().flatMap(opaque));
  Object.assign(canvas, { width, height });
  canvas.getContext("2d").putImageData(new ImageData(bytes, width, height), 0, 0);
  byId("finder").style.setProperty("--shape", width / height);
}

// The daemon stops the viewfinder when nobody has asked for a few seconds.
async function aim() {
  if (isAiming && !document.hidden) {
    if (performance.now() - touched > REST_MS) showView({ state: "resting" });
    else {
      const failed = (error) => ({ view: { state: "failed", error: error.message } });
      showView((await post("aim", {}).catch(failed)).view);
    }
  }
  setTimeout(aim, POLL_MS);
}

for (const name of ["click", "pointerup", "keydown", "visibilitychange"]) {
  document.addEventListener(name, () => (touched = performance.now()));
}
aim();
