// A map of the compressed text: the blocks that a query had to scan, and where it matched.

import { counted, h, number, percent, size } from "../dom.js";
import { link, matching } from "../state.js";
import { tile } from "./parts.js";

const ROWS = 24;
/** Cells smaller than this would show nothing new. */
const FINEST = 8;

function plan({ clauses }) {
  const row = (work) => {
    const figures = [number(work.candidates), number(work.blocks_scanned), size(work.bytes_scanned)];
    return h("tr",
      h("th", h("code", work.clause)),
      h("td", number(work.terms)),
      work.matcher ? [work.matcher, ...figures].map((cell) => h("td", cell)) : h("td.note", { colspan: 4 }, "answered by the index"),
    );
  };
  const headings = ["Clause", "Terms", "Matcher", "Candidates", "Blocks", "Scanned"];
  return h("div.scroller", h("table", h("thead", h("tr", headings.map((text) => h("th", text)))), h("tbody", clauses.map(row))));
}

export async function blocks({ state, ask }) {
  const columns = innerWidth < 640 ? 32 : 72;
  const map = await ask("blocks", { ...matching(state), cells: ROWS * columns, range: state.zoom });
  const { explain, scanned, occurrences, cell_bytes: cellBytes } = map;

  // Shades are relative to the fullest cell, or the few blocks of a rare phrase would not show.
  const shade = (values) => {
    const most = values.reduce((a, b) => Math.max(a, b), 1);
    return (value) => Math.sqrt(value / most).toFixed(2);
  };
  const [scanShade, matchShade] = [shade(scanned), shade(occurrences)];
  const cell = (index) => {
    const [read, found] = [scanned[index], occurrences[index]];
    const title = `${size(read)} scanned, ${counted(found, "occurrence")}`;
    const kinds = `${read ? ".scanned" : ""}${found ? ".matched" : ""}`;
    return h(`i${kinds}`, { title: kinds && title, "--scan": read ? scanShade(read) : null, "--match": found ? matchShade(found) : null });
  };
  const canZoom = cellBytes > FINEST;
  const rows = [];
  for (let first = 0; first < scanned.length; first += columns) {
    const cells = scanned.slice(first, first + columns).map((_, column) => cell(first + column));
    const start = map.start + first * cellBytes;
    const end = Math.min(map.end, start + Math.max(cellBytes, ROWS * 2) * columns);
    const label = `Enlarge bytes ${number(start)} to ${number(end)}`;
    rows.push(canZoom ? h("a", { href: link({ zoom: `${start}..${end}` }), "data-result": true, "aria-label": label }, cells) : h("div", cells));
  }

  const part = state.zoom ? `Bytes ${number(map.start)} to ${number(map.end)}` : `All ${size(explain.text_bytes)}`;
  return h("section",
    h("div.tiles",
      tile(number(explain.blocks_scanned), explain.blocks_scanned === 1 ? "block scanned" : "blocks scanned"),
      tile(size(explain.bytes_scanned), "read, still compressed"),
      tile(percent(explain.bytes_scanned, explain.text_bytes), "of the text"),
    ),
    h("div.tools",
      h("span", `${part} of compressed text, ${size(cellBytes)} a square. `, state.zoom ? h("a", { href: link({ zoom: "" }), "data-keys": "Escape" }, "Show all") : canZoom && "Choose a row to enlarge it."),
      h("span.legend", h("span", h("i"), "untouched"), h("span", h("i.scanned"), "scanned"), h("span", h("i.matched"), "match")),
    ),
    h("div.map", { "--columns": columns, role: "group", "aria-label": "Map of the compressed text" }, rows),
    h("p.note", explain.bytes_scanned
      ? "The index nominates the blocks that could hold a match, and only those are scanned."
      : "The index alone settles this count, so no block is scanned. A phrase needs the text."),
    explain.clauses.length > 0 && plan(explain),
  );
}
