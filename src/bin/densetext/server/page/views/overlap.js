// A text that the reader pastes, with the passages of it that the collection has too.

import { bytesOf, counted, h, highlighted, number, percent } from "../dom.js";
import { saveRows } from "../saving.js";
import { asPhrase, filtering, freshLink, go, viewLink, wordsAlone } from "../state.js";
import { figure, menu, notice, table } from "./parts.js";

const COLUMNS = ["text", "words", "documents", "id", "start", "end"];

/** What has been typed over a text and not yet checked. It outlasts the view. */
let draft = {};

function form({ state, about }) {
  const most = about.limits.text_bytes;
  const oninput = () => {
    area.setCustomValidity("");
    draft = { over: state.text, text: area.value };
  };
  const area = h("textarea", { id: "text", rows: 6, dir: "auto", required: true, oninput });
  area.value = draft.over === state.text && draft.text !== state.text ? draft.text : state.text;
  const onsubmit = (event) => {
    event.preventDefault();
    const bytes = bytesOf(area.value);
    area.setCustomValidity(bytes > most ? `This text has ${number(bytes)} bytes, and the page takes ${number(most)}. The overlap command takes any size.` : "");
    if (area.reportValidity()) go(freshLink({ text: area.value }));
  };
  const lengths = [["4", "4 words"], ["6", "6 words"], ["", "8 words"], ["13", "13 words"], ["50", "50 words"]];
  return h("form.paste", { onsubmit },
    h("label", { for: "text" }, "Paste a text, to see which of its passages are in the collection."),
    area,
    h("div.tools",
      h("button", { id: "check" }, "Check"),
      menu("Passages of at least", "min-words", state["min-words"], lengths, (words) => ({ "min-words": words, text: bytesOf(area.value) > most ? state.text : area.value })),
    ),
  );
}

export async function overlap(context) {
  const { state, about, ask } = context;
  if (!state.text.trim()) return h("section", form(context));
  const mode = { stem: state.stem, ...wordsAlone(state) };
  const { words, covered, spans } = await ask("overlap", { text: state.text, "min-words": state["min-words"], ...mode, ...filtering(state) });
  if (!spans.length) return h("section", form(context), notice("No passage of that length is in the collection", `The text has ${counted(words, "word")}.`));

  const ranges = [];
  for (const { text_start: start, text_end: end } of spans) {
    if (start <= ranges.at(-1)?.[1]) ranges.at(-1)[1] = Math.max(ranges.at(-1)[1], end);
    else ranges.push([start, end]);
  }
  const row = ({ text, words, documents, id, start }) => {
    const phrase = { ...asPhrase(state, text), in: "", within: "" };
    const isQuery = bytesOf(phrase.q) <= about.limits.query_bytes;
    const place = h("a", { href: viewLink("hits", { ...(isQuery ? phrase : { q: "" }), doc: id, at: start }) }, h("bdi", id));
    return { label: text.length > 200 ? `${text.slice(0, 200)}…` : text, cells: [number(words), figure(documents, isQuery && viewLink("hits", phrase)), place] };
  };
  return h("section.overlap",
    form(context),
    h("div.tools",
      h("h2", `${number(covered)} of ${counted(words, "word")} (${percent(covered, words)}) are in the collection`),
      saveRows("passages", COLUMNS, spans),
    ),
    h("p.text", { dir: "auto" }, highlighted(state.text, ranges)),
    table(["Passage", "Words", "Documents", "First in"], spans.map(row)),
  );
}
