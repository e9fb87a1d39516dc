// The capture on show: its picture, the slider, and the facts beside them.

import { byId, element, setChildren, setText } from "./dom.js";
import {
  bytes, date, duration, fileLink, isUnderWay, number, pictureLink, sentence, size,
} from "./format.js";
import { showLight } from "./plot.js";

const STAGES = { metering: "setting the exposure", solving: "refining the picture" };

const slider = byId("slider");
const picture = byId("picture");
let shown = null;
// The anytime image that the slider was left on, or null to follow the newest.
let held = null;

export function showCapture(capture) {
  if (capture?.id !== shown?.id) held = null;
  shown = capture;
  byId("capture").hidden = !capture;
  if (!capture) return;

  const { id, state, result } = capture;
  const solver = result && `${result.solver} solver`;
  byId("capture").dataset.state = state;
  setText("name", date(capture));
  setText("state", state);
  const about = [id, size(capture), solver, bytes(capture.bytes)];
  setText("about", about.filter(Boolean).join(" · "));
  showPicture();
  showProgress(capture);
  showLight(capture.light);
  const worst = isUnderWay(capture) ? null : result?.findings?.[0];
  setChildren("notices", [
    ...(capture.error ? [notice("error", "Error: ", capture.error)] : []),
    ...(worst ? [notice("warning", `${sentence(worst.code)}: `, advice(worst))] : []),
    ...capture.warnings.map((warning) => notice("warning", "Warning: ", warning)),
  ]);
  byId("report").hidden = isUnderWay(capture) || !capture.patterns;
  byId("report").href = fileLink(capture, "report.html");
  const download = (name) => ({ href: fileLink(capture, name), download: `${id}-${name}` });
  setChildren("files", capture.files.map((name) => element("a", download(name), name)));
  byId("save").hidden = isUnderWay(capture) || !capture.files.includes("final.png");
  Object.assign(byId("save"), download("final.png"));
}

const advice = ({ message, remedy }) => `${sentence(message)} ${sentence(remedy)}`;

function notice(kind, label, text) {
  return element("p", { className: `notice ${kind}` }, element("b", {}, label), text);
}

function showProgress({ patterns, planned, stage, seconds_left: left }) {
  Object.assign(byId("progress"), { max: planned || 1, value: patterns });
  setText("patterns", `${number(patterns)} of ${number(planned)} patterns`);
  setText("stage", left === null ? (STAGES[stage] ?? "") : `${duration(left)} left`);
}

function showPicture() {
  const position = held ?? shown.pictures;
  byId("scrubber").hidden = shown.pictures < 2;
  Object.assign(slider, { max: shown.pictures, value: position });
  setText("position", `image ${position} of ${shown.pictures}`);
  if (!position) {
    picture.removeAttribute("src");
    reveal(false);
    return;
  }
  // The final picture outlasts a progress folder that was cleared to make room.
  const isFinal = held === null && !isUnderWay(shown) && shown.files.includes("final.png");
  const source = isFinal
    ? `${fileLink(shown, "final.png")}?${position}`
    : pictureLink(shown, position);
  const failed = picture.complete && !picture.naturalWidth;
  if (failed || picture.getAttribute("src") !== source) picture.src = source;
}

function reveal(hasPicture) {
  picture.hidden = !hasPicture;
  byId("no-picture").hidden = hasPicture;
  const missing = held === null ? "No picture" : "This image was removed to save space";
  const reason = held === null && shown.error ? sentence(shown.error) : missing;
  setText("no-picture", isUnderWay(shown) && held === null ? "No picture yet" : reason);
}

picture.addEventListener("load", () => reveal(true));
picture.addEventListener("error", () => reveal(false));
slider.addEventListener("input", () => {
  held = slider.valueAsNumber < shown.pictures ? slider.valueAsNumber : null;
  showPicture();
});
