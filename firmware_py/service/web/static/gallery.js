// One page of captures, newest first.

import { byId, element, setChildren, setText } from "./dom.js";
import { bytes, captureLink, date, size, thumbnailLink } from "./format.js";

const DATE = {
  month: "short",
  day: "numeric",
  hour: "numeric",
  minute: "2-digit",
  hourCycle: "h23", // With AM or PM it would not fit under a thumbnail on a phone.
};

let current = { page: 1, pages: 1 };

export function showGallery({ page, pages, captures, free_bytes: free }, shownId) {
  current = { page, pages };
  byId("gallery").hidden = pages === 1 && !captures.length;
  byId("pager").hidden = pages === 1;
  // A button that is really disabled would drop the keyboard's focus.
  byId("newer").setAttribute("aria-disabled", page === 1);
  byId("older").setAttribute("aria-disabled", page === pages);
  if (document.activeElement !== byId("page")) byId("page").value = page;
  byId("page").max = pages;
  setText("free", free === undefined ? "" : `${bytes(free)} free`);
  setText("pages", String(pages));
  setChildren("cards", captures.map((capture) => card(capture, capture.id === shownId)));
}

export function onPageTurn(turnTo) {
  const turn = (page) => turnTo(Math.min(Math.max(Math.round(page) || 1, 1), current.pages));
  byId("newer").addEventListener("click", () => turn(current.page - 1));
  byId("older").addEventListener("click", () => turn(current.page + 1));
  byId("page").addEventListener("change", () => turn(byId("page").valueAsNumber));
}

function card(capture, isShown) {
  const src = thumbnailLink(capture);
  // One that fails leaves an empty frame, and is tried again when the gallery is next read.
  const onerror = (event) => event.target.remove();
  const picture = () => element("img", { loading: "lazy", src, alt: "", onerror });
  const warned = capture.result?.findings?.[0]?.code ?? (capture.warnings.length ? "warning" : "");
  const note = capture.state === "done" ? warned : capture.state;
  const sizes = [size(capture), bytes(capture.bytes)].filter(Boolean).join(" · ");
  const link = element(
    "a",
    { className: "card", href: captureLink(capture.id) },
    element("span", { className: "stage" }, ...(capture.pictures ? [picture()] : [])),
    element("span", {}, date(capture, DATE)),
    element("span", { className: "quiet" }, sizes),
    element("span", { className: "note" }, note),
  );
  link.dataset.state = capture.state;
  link.setAttribute("aria-current", isShown);
  return link;
}
