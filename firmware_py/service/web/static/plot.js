// The plot of the light level.

import { byId, setText } from "./dom.js";
import { duration, number } from "./format.js";

// As a share of the level. Without a floor, the noise of a steady lamp would fill the plot.
const SMALLEST_SPAN = 0.02;
const HEADROOM = 1.2;

export function showLight(points) {
  byId("light").hidden = points.length < 2;
  if (points.length < 2) return;
  const counts = points.map(([, count]) => count);
  const [least, most] = [Math.min(...counts), Math.max(...counts)];
  const span = Math.max((most - least) * HEADROOM, most * SMALLEST_SPAN, 2);
  const low = Math.max(0, Math.floor((least + most - span) / 2));
  const high = Math.ceil((least + most + span) / 2);
  const end = points.at(-1)[0] || 1;
  const place = ([time, count]) => [(100 * time) / end, (100 * (high - count)) / (high - low)];

  byId("light-line").setAttribute("points", points.map(place).join(" "));
  setText("light-low", number(low));
  setText("light-high", number(high));
  setText("light-end", duration(end));
  setText("swing", `varies by ${((100 * (most - least)) / (most || 1)).toFixed(1)} %`);
}
