// The region that is dragged on the viewfinder: x, y, width and height, in fractions of it.

import { byId } from "./dom.js";

const WHOLE = [0, 0, 1, 1];
// Four of the view's cells. A smaller region could not be aimed.
const SMALLEST = 0.25;
// A finger moves this far in a tap.
const TAP = 0.03;
// A drag that begins this near a corner moves that corner.
const GRIP = 0.07;
const STEP = 1 / 16;
// How each key changes the region.
const KEYS = {
  ArrowLeft: [-STEP, 0, 0, 0],
  ArrowRight: [STEP, 0, 0, 0],
  ArrowUp: [0, -STEP, 0, 0],
  ArrowDown: [0, STEP, 0, 0],
  "-": [STEP, STEP, -2 * STEP, -2 * STEP],
  "+": [-STEP, -STEP, 2 * STEP, 2 * STEP],
};

const frame = byId("frame");
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
let drag = null;
export let region = WHOLE;

function choose([x, y, width, height]) {
  // One that is too small grows about its middle.
  const fit = (start, length) => {
    const fitted = clamp(length, SMALLEST, 1);
    return [clamp(start + (length - fitted) / 2, 0, 1 - fitted), fitted];
  };
  const [[left, across], [top, down]] = [fit(x, width), fit(y, height)];
  region = [left, top, across, down];
  ["left", "top", "width", "height"].forEach((side, n) => {
    byId("region").style[side] = `${100 * region[n]}%`;
  });
  byId("viewfinder").dataset.region = !isWhole();
}

const isWhole = () => region[2] === 1 && region[3] === 1;

function place({ clientX, clientY }) {
  const { left, top, width, height } = frame.getBoundingClientRect();
  return [clamp((clientX - left) / width, 0, 1), clamp((clientY - top) / height, 0, 1)];
}

// The corner across from the one at that place, or null if there is none.
function oppositeCorner(at) {
  const across = at.map((value, axis) => {
    const ends = [region[axis], region[axis] + region[axis + 2]];
    const near = ends.findIndex((end) => Math.abs(end - value) < GRIP);
    return near < 0 ? null : ends[1 - near];
  });
  return isWhole() || across.includes(null) ? null : across;
}

export function allowRegion(isAllowed) {
  frame.inert = !isAllowed;
}

frame.addEventListener("pointerdown", (event) => {
  if (!event.isPrimary || event.button) return;
  frame.setPointerCapture(event.pointerId);
  const from = place(event);
  const corner = oppositeCorner(from);
  const isMove = !corner && event.target === byId("region");
  drag = { from, anchor: corner ?? from, before: region, isMove };
});
frame.addEventListener("pointermove", (event) => {
  if (!drag || !event.isPrimary) return;
  const [[x0, y0], [x, y], [left, top, width, height]] = [drag.from, place(event), drag.before];
  drag.hasBegun ||= Math.hypot(x - x0, y - y0) > TAP;
  if (!drag.hasBegun) return;
  const [x1, y1] = drag.anchor;
  if (drag.isMove) choose([left + x - x0, top + y - y0, width, height]);
  else choose([Math.min(x, x1), Math.min(y, y1), Math.abs(x - x1), Math.abs(y - y1)]);
});
frame.addEventListener("lostpointercapture", (event) => {
  if (event.target === frame) drag = null;
});
frame.addEventListener("keydown", (event) => {
  const change = KEYS[event.key];
  if (!change || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  choose(region.map((value, n) => value + change[n]));
});
byId("whole").addEventListener("click", () => {
  choose(WHOLE);
  frame.focus();
});
// Chromium would take a quick drag for a fling, and spend the next tap on stopping it.
frame.addEventListener("touchmove", (event) => event.preventDefault(), { passive: false });
