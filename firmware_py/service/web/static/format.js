// How figures, dates and addresses are written.

export const number = (value) => Math.round(value).toLocaleString();

export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// A damaged capture has no date.
export function date(capture, options = { dateStyle: "medium", timeStyle: "short" }) {
  const created = new Date(capture.created);
  return Number.isNaN(created.getTime()) ? capture.id : created.toLocaleString([], options);
}

export function bytes(count) {
  const power = Math.min(Math.max(Math.floor(Math.log10(count / 0.9995) / 3), 1), 4);
  const amount = (count / 1000 ** power).toLocaleString([], { maximumSignificantDigits: 3 });
  return `${amount}\u00a0${" kMGT"[power]}B`;
}

// The daemon's messages are written for a terminal.
export const sentence = (text) =>
  (text.charAt(0).toUpperCase() + text.slice(1)).replace(/`(.*?)`/g, "“$1”").trim();

export const isUnderWay = (capture) => ["queued", "running"].includes(capture?.state);

export const size = (capture) => capture.size.replace("x", "×");

export const captureLink = (id) => `#${new URLSearchParams({ id })}`;

export const fileLink = (capture, ...path) =>
  ["captures", capture.id, ...path].map(encodeURIComponent).join("/");

export const pictureLink = (capture, count) =>
  fileLink(capture, "progress", `${String(count).padStart(4, "0")}.png`);

// The count makes the browser fetch each new picture.
export const thumbnailLink = (capture) => `${fileLink(capture, "latest.png")}?${capture.pictures}`;
