// How figures, dates and addresses are written.

export const number = (value) => Math.round(value).toLocaleString();

export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// A damaged capture has no date.
export function date(capture, options) {
  const created = new Date(capture.created);
  return Number.isNaN(created.getTime()) ? capture.id : created.toLocaleString([], options);
}

export const size = (capture) => capture.size.replace("x", "×");

export const captureLink = (id) => `#${new URLSearchParams({ id })}`;

export const fileLink = (capture, ...path) =>
  ["captures", capture.id, ...path].map(encodeURIComponent).join("/");

export const pictureLink = (capture, count) =>
  fileLink(capture, "progress", `${String(count).padStart(4, "0")}.png`);
