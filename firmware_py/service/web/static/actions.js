// The buttons that start, cancel, extend and delete a capture.

import { act } from "./control.js";
import { byId, setText } from "./dom.js";
import { bytes, captureLink, date, isUnderWay } from "./format.js";
import { region } from "./region.js";

let shown = null;
// The capture that the open dialog names, whatever the page shows by then.
let toDelete = null;

export function showActions(capture, inControl) {
  shown = capture;
  if (!capture) return;
  const [width, height] = capture.size.split("x");
  const isAtRest = inControl && !isUnderWay(capture);
  byId("cancel").hidden = !(inControl && isUnderWay(capture));
  setText("cancel", capture.patterns ? "Cancel, and keep the picture so far" : "Cancel");
  byId("extend").hidden = !(isAtRest && capture.patterns < width * height);
  byId("delete").hidden = !isAtRest;
}

// Only a grey sensor has the choice, which starts as the config has it.
export function showColourChoice(usual) {
  const { colour } = byId("shoot").elements;
  byId("colours").hidden = usual === undefined;
  colour.value ||= String(usual);
}

export function onAction(refresh) {
  byId("shoot").addEventListener("submit", async (event) => {
    event.preventDefault();
    const { cells, seconds, colour } = byId("shoot").elements;
    const body = { cells: Number(cells.value), seconds: Number(seconds.value), region };
    if (colour.value) body.colour = colour.value === "true";
    const answer = await act(byId("start"), "capture", body);
    if (answer) location.hash = captureLink(answer.capture.id);
  });
  byId("cancel").addEventListener("click", async () => {
    await act(byId("cancel"), "cancel", { id: shown.id });
    refresh();
  });
  for (const button of byId("extend").querySelectorAll("button")) {
    button.addEventListener("click", async () => {
      await act(button, "extend", { id: shown.id, seconds: Number(button.value) });
      refresh();
    });
  }
  byId("delete").addEventListener("click", () => {
    toDelete = shown.id;
    setText("to-delete", `${date(shown)}, ${bytes(shown.bytes)}`);
    byId("confirm").showModal();
  });
  byId("keep").addEventListener("click", () => byId("confirm").close());
  byId("delete-for-good").addEventListener("click", async () => {
    byId("confirm").close();
    if (await act(byId("delete"), "delete", { id: toDelete })) location.replace("#");
  });
}
