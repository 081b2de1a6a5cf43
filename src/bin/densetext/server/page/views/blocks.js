// A map of the compressed text: the blocks that a query had to scan, and where it matched.

import { counted, h, number, percent, size } from "../dom.js";
import { saveRows } from "../saving.js";
import { link, matching } from "../state.js";
import { table, tile } from "./parts.js";

const ROWS = 24;
/** Cells smaller than this would show nothing new. */
const FINEST = 8;
const NAMED_DOCUMENTS = 12;
const COLUMNS = ["clause", "terms", "matcher", "candidates", "blocks_scanned", "bytes_scanned"];

function plan({ clauses }) {
  const row = (work) => ({
    label: h("code", work.clause),
    cells: [number(work.terms), work.matcher ?? "index alone", number(work.candidates), number(work.blocks_scanned), size(work.bytes_scanned)],
  });
  return [
    h("div.tools", h("h2", "The work for each clause"), saveRows("plan", COLUMNS, clauses)),
    table(["Clause", "Terms", "Matcher", "Candidates", "Blocks", "Scanned"], clauses.map(row)),
  ];
}

export async function blocks({ state, ask }) {
  const columns = innerWidth < 640 ? 24 : 60;
  const map = await ask("blocks", { ...matching(state), cells: ROWS * columns, range: state.zoom });
  const { explain, scanned, occurrences, ids, cell_bytes: cellBytes } = map;

  // A square is filled as far as it was scanned, so the colour on the map is the share of the text.
  const cell = (index) => {
    const [read, found, id] = [scanned[index], occurrences[index], ids[index]];
    const attributes = { title: read + found > 0 && `${size(read)} scanned, ${counted(found, "occurrence")}`, "--scan": Math.min(read / cellBytes, 1) };
    return found ? h("a.cell.matched", { ...attributes, href: link({ doc: id }), tabindex: -1, "aria-label": `Open ${id}` }) : h("i.cell", attributes);
  };
  const canZoom = cellBytes > FINEST;
  const rows = [];
  for (let first = 0; first < scanned.length; first += columns) {
    const start = map.start + first * cellBytes;
    const end = Math.min(map.end, start + Math.max(cellBytes, ROWS * 2) * columns);
    const label = `Enlarge bytes ${number(start)} to ${number(end)}`;
    const zoom = canZoom && h("a.zoom", { href: link({ zoom: `${start}..${end}` }), "data-result": true, "aria-label": label, title: label }, "+");
    rows.push(h("div", scanned.slice(first, first + columns).map((_, column) => cell(first + column)), zoom));
  }

  const documents = [...new Set(ids.filter((id) => id != null))].slice(0, NAMED_DOCUMENTS);
  const part = state.zoom ? `Bytes ${number(map.start)} to ${number(map.end)}` : `All ${size(explain.text_bytes)}`;
  const key = (kind, scan, meaning) => h("span", h(kind, { "--scan": scan }), meaning);
  return h("section",
    h("p.lead", explain.bytes_scanned
      ? "The text is kept compressed, in small blocks. The index picks those that could hold a match, and only they are scanned."
      : "The index alone settles this count, so no block of the text is scanned. Most phrases need some."),
    h("div.tiles",
      tile(number(explain.blocks_scanned), explain.blocks_scanned === 1 ? "block scanned" : "blocks scanned"),
      tile(size(explain.bytes_scanned), "read, still compressed"),
      tile(percent(explain.bytes_scanned, explain.text_bytes), "of the text"),
    ),
    h("div.tools",
      h("p", `${part} of the compressed text, row by row, at ${size(cellBytes)} a square. `, state.zoom && h("a", { href: link({ zoom: "" }), "data-keys": "Escape" }, "Show all")),
      h("span.legend", key("i.cell", 0, "not read"), key("i.cell", 0.4, "partly scanned"), key("i.cell", 1, "all scanned"), key("i.cell.matched", 0, "a match: opens its document"), canZoom && h("span", "+ enlarges a row")),
    ),
    h("div.map", { "--columns": columns, role: "group", "aria-label": "Map of the compressed text" }, rows),
    documents.length > 0 && h("p.note.documents", "The first documents that match here: ", documents.map((id) => h("a.chip", { href: link({ doc: id }) }, h("bdi", id)))),
    explain.clauses.length > 0 && plan(explain),
  );
}
