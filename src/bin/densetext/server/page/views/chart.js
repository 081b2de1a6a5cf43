// Draws rates over time as an SVG, which needs no style sheet and so can be saved as it is.

import { h } from "../dom.js";

/** They stand out on both a light and a dark page. A dash tells lines apart without colour. */
export const STROKES = [["#14958f", null], ["#d9701a", "7 3"], ["#6479e0", "2 3"], ["#cc5599", "10 3 2 3"], ["#7d9430", "4 4"], ["#9c7a58", "12 5"]];
const DAY = 86_400_000;
const padded = (value, digits) => String(value).padStart(digits, "0");

/** Each period as a number that is one more for the next, and the way back. */
const SCALES = {
  decade: { parts: 1, place: ([year]) => year / 10, name: (place) => `${place * 10}s` },
  year: { parts: 1, place: ([year]) => year, name: String },
  month: { parts: 2, place: ([year, month]) => 12 * year + month - 1, name: (place) => `${Math.floor(place / 12)}-${padded((place % 12) + 1, 2)}` },
  day: { parts: 3, place: ([year, month, day]) => new Date(0).setUTCFullYear(year, month - 1, day) / DAY, name: (place) => new Date(place * DAY).toISOString().slice(0, 10) },
};

/** Where a group lies in time. One with no date, or a less exact one, lies nowhere. */
export function placeOf(group, period) {
  const parts = /^\d+(-\d+)*$/.test(group) ? group.split("-").map(Number) : [];
  return parts.length === SCALES[period].parts ? SCALES[period].place(parts) : null;
}

/** The least round step of which `most` cover `span`. */
function stepFor(span, most) {
  const power = 10 ** Math.floor(Math.log10(span / most));
  return power * [1, 2, 5, 10, 20].find((round) => round * power * most >= span);
}

/** Round places on the axis of time, with their names. There is `room` for so many. */
function ticks(period, first, last, room) {
  if (period === "day" && last - first > 70) {
    const months = [first, last].map((place) => placeOf(SCALES.day.name(place).slice(0, 7), "month"));
    return ticks("month", ...months, room).map(([, name]) => [placeOf(`${name}-01`, "day"), name]).filter(([place]) => place >= first);
  }
  const span = last - first || 1;
  const months = period === "month" && ([1, 2, 3, 6, 12].find((count) => count * room >= span) ?? 12 * stepFor(span / 12, room));
  const stride = months || Math.ceil(stepFor(span, period === "day" ? Math.ceil(room * 0.7) : room));
  const places = [];
  for (let place = Math.ceil(first / stride) * stride; place <= last; place += stride) places.push(place);
  return (places.length ? places : [first]).map((place) => [place, SCALES[period].name(place)]);
}

/** `series` are `{ query, points }`, with points of `{ place, rate }` in order. A line breaks where a period has no text. */
export function chart(series, period, width, background = "none") {
  const [left, right, top] = [52, width - 36, 20 * series.length + 44];
  const bottom = top + Math.min(300, width * 0.6);
  const { points } = series[0];
  const [first, last] = [points[0].place, points.at(-1).place];
  const highest = series.reduce((most, { points }) => points.reduce((most, { rate }) => Math.max(most, rate), most), 0) || 1;
  const rise = stepFor(highest, 5);
  const levels = Array.from({ length: Math.ceil(highest / rise) + 1 }, (_, index) => index * rise);
  const x = (place) => +(last > first ? left + 8 + ((right - left - 8) * (place - first)) / (last - first) : (left + right) / 2).toFixed(2);
  const y = (rate) => +(bottom - ((bottom - top) * rate) / levels.at(-1)).toFixed(2);
  const text = (x, y, anchor, content) => h("svg:text", { x, y, "text-anchor": anchor, fill: "currentColor" }, content);
  const rule = (d, opacity) => h("svg:path", { d, stroke: "currentColor", "stroke-opacity": opacity });

  const line = ({ query, points }, index) => {
    const [stroke, dashes] = STROKES[index];
    const follows = (at) => points[at]?.place === points[at - 1]?.place + 1;
    const path = (d) => h("svg:path", { d, stroke, fill: "none", "stroke-width": 2, "stroke-dasharray": dashes, "stroke-linejoin": "round" });
    const dot = ({ place, rate }, at) =>
      (last - first < width / 8 || !(follows(at) || follows(at + 1))) &&
      h("svg:circle", { cx: x(place), cy: y(rate), r: 2.5, fill: stroke }, h("svg:title", `${SCALES[period].name(place)}: ${rate.toFixed(1)}`));
    const label = [...query.replace(/\s+/g, " ")];
    const most = Math.floor((width - left - 40) / 7);
    return h("svg:g.series",
      path(points.map(({ place, rate }, at) => `${follows(at) ? "L" : "M"}${x(place)} ${y(rate)}`).join("")),
      points.map(dot),
      path(`M${left} ${10 + 20 * index}h28`),
      text(left + 36, 14 + 20 * index, "start", label.slice(0, most).join("") + (label.length > most ? "…" : "")),
    );
  };
  const height = bottom + 28;
  return h("svg:svg", { viewBox: `0 0 ${width} ${height}`, width, height, role: "img", "aria-label": "Occurrences per million words over time", "font-family": "sans-serif", "font-size": 12 },
    h("svg:rect", { width, height, fill: background }),
    text(0, top - 20, "start", "Occurrences per million words"),
    levels.map((level) => [rule(`M${left} ${y(level)}H${right}`, level ? 0.12 : 0.5), text(left - 6, y(level) + 4, "end", level.toLocaleString("en", { maximumSignificantDigits: 3, notation: level < 1e5 ? "standard" : "compact" }))]),
    ticks(period, first, last, Math.floor((right - left) / 70)).map(([place, name]) => [rule(`M${x(place)} ${bottom}v5`, 0.5), text(x(place), bottom + 19, "middle", name)]),
    series.map(line),
  );
}
