// Every occurrence on a line of its own, with the matches in one column.

import { counted, h } from "../dom.js";
import { nothingFound } from "../hints.js";
import { action, harmless, quoted, saveRoute } from "../saving.js";
import { freshLink, go, link, matching, whole } from "../state.js";
import { oneLine } from "../titles.js";
import { choices, menu, pager, paging, pastTheEnd } from "./parts.js";

const LINES = 50;
const RIGHT_TO_LEFT = /[\p{Script=Arabic}\p{Script=Hebrew}]/u;
/** Addresses of the first release name a side. */
const SIDES = new Map([["left", "L1,L2,L3"], ["right", "R1,R2,R3"]]);
const IS_PLACE = /^(match|[LR]\d+)(:desc)?$/;

const squeezed = (text) => text.replace(/\s+/g, " ");

/** The ticked lines of one query by their places, on all its pages. They outlast the view. */
let ticking = {};
const placeOf = ({ id, start }) => `${start} ${id}`;

function sortMenus({ title, dates, labels }, keys) {
  const side = (letter, name) => [1, 2, 3, 4, 5].map((place) => [letter + place, `${letter}${place}: word ${place} ${name}`]);
  const fields = [...dates, ...labels, title ?? "id"].filter((name) => !name.includes(",") && !IS_PLACE.test(name));
  const options = [...side("R", "after"), ...side("L", "before"), ["match", "The match"], ...fields];
  const one = (label, index) => {
    const changes = (key) => ({ sort: Object.assign([...keys], { [index]: key }).filter(Boolean).join(",") });
    return index <= keys.length && menu(label, `sort-${index}`, keys[index] ?? "", [["", index ? "Nothing" : "Collection order"], ...options], changes);
  };
  return ["Sort by", "then by", "and then by"].map(one);
}

/** The controls that copy the ticked lines, as rows for a spreadsheet. So does the usual key, also for lines that are dragged over. */
function copying({ state, signal }, lines, rows) {
  const query = JSON.stringify(matching(state));
  if (ticking.query !== query) ticking = { query, lines: new Map() };
  const ticks = rows.map((row) => row.querySelector("input"));
  const note = () => lines.forEach((line, index) => (ticks[index].checked ? ticking.lines.set(placeOf(line), line) : ticking.lines.delete(placeOf(line))));
  ticks.forEach((tick, index) => Object.assign(tick, { checked: ticking.lines.has(placeOf(lines[index])), onchange: note }));
  const cell = (text) => (text.startsWith('"') ? quoted(text) : text);
  const asText = (chosen) => chosen.map(({ id, left, match, right }) => `${[id, left, match, right].map((text) => cell(harmless(squeezed(text.replace(/\p{Cc}/gu, " "))))).join("\t")}\n`).join("");
  const ticked = () => [...ticking.lines.values()];
  const oncopy = (event) => {
    const selection = getSelection();
    const dragged = lines.filter((_, index) => !selection.isCollapsed && selection.containsNode(rows[index], true));
    const chosen = dragged.length > 1 ? dragged : String(selection) ? [] : ticked();
    if (!chosen.length) return;
    event.clipboardData.setData("text/plain", asText(chosen));
    event.preventDefault();
  };
  addEventListener("copy", oncopy, { signal });
  const copy = async () => {
    if (!ticked().length) return "Tick some lines first.";
    getSelection().removeAllRanges();
    // A page that comes from another machine without TLS has no `clipboard`.
    await (navigator.clipboard?.writeText(asText(ticked())) ?? document.execCommand("copy"));
    return `Copied ${counted(ticked().length, "line")}.`;
  };
  const onchange = ({ target }) => {
    ticks.forEach((tick) => (tick.checked = target.checked));
    if (!target.checked) ticking.lines.clear();
    note();
  };
  return [h("label.tick", h("input", { type: "checkbox", onchange }), "Select all"), action("Copy", copy)];
}

export async function concordance(context) {
  const { state, about, ask, count } = context;
  const pages = paging(context, LINES);
  const seed = whole(state.seed);
  const keys = (SIDES.get(state.sort) ?? state.sort).split(",").filter(Boolean);
  const show = keys.filter((key) => !IS_PLACE.test(key) && key !== "id").map((key) => key.replace(/:desc$/, ""));
  const question = { ...matching(state), sort: keys.join(","), show, width: 100, ...(seed != null && { sample: LINES, seed }) };
  const lines = await ask("grep", { ...question, ...(seed == null && { k: LINES, offset: pages.offset }) });
  if (!lines.length) return pages.page > 1 ? pastTheEnd() : nothingFound(context);

  const row = (line, index) => {
    const href = link({ doc: line.id, at: line.start });
    const label = [line.id, ...Object.values(line.fields ?? {}).map(oneLine)].join(" · ");
    // The line is no link itself, so that its text can be selected.
    const onclick = ({ target }) => !target.closest("a, label") && !String(getSelection()) && go(href);
    return h("div.line", { onclick },
      h("label", h("input", { type: "checkbox", "aria-label": `Select line ${pages.offset + index + 1}` })),
      h("bdi.id", { title: label }, label),
      h("span.left", h("span", squeezed(line.left))),
      h("span.right", h("a", { href, "data-result": true, draggable: "false" }, h("mark", squeezed(line.match))), squeezed(line.right)),
    );
  };
  const [rows, sample] = [lines.map(row), seed == null ? "1" : state.seed];
  return h("section",
    h("div.tools", choices("Show", "seed", seed == null ? "" : sample, [["", "All"], [sample, "A random sample"]]), sortMenus(about, keys)),
    h("div.tools", h("span.group", copying(context, lines, rows)), saveRoute(context, "concordance", "grep", question)),
    h("div.concordance", { dir: 2 * lines.filter((line) => RIGHT_TO_LEFT.test(line.match)).length > lines.length && "rtl" }, rows),
    seed == null
      ? pager(pages, lines.length, count.then((result) => result.occurrences), "occurrence")
      : h("nav.pager", { "aria-label": "Samples" },
          h("span.place", `A sample of ${counted(lines.length, "occurrence")}`),
          h("span.pages", h("a", { id: "another", href: freshLink({ seed: seed + 1 }), "data-keys": "ArrowRight" }, "Draw another ›")),
        ),
  );
}
