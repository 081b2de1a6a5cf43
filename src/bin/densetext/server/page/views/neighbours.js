// The words before and after a query's occurrences, as two bar charts back to back.

import { h } from "../dom.js";
import { nothingFound } from "../hints.js";
import { saveRoute } from "../saving.js";
import { freshLink, matching } from "../state.js";
import { bar } from "./parts.js";

/** The text of a query that is one phrase, or of bare words, which `next` takes for one. */
export function phraseOf(q) {
  const [, quoted, bare] = /^(?:"([^"“”]+)"|((?:[\p{L}\p{N}*][^\s"“”:()[\]]*(?:\s+|$))+))$/u.exec(q.trim()) ?? [];
  return /\b(AND|OR|NOT|NEAR)\b/.test(bare) ? undefined : (quoted ?? bare)?.trim();
}

/** The state as this view reads it, which is also what is counted above it. */
export function readAsPhrase(state) {
  const phrase = !state.regex && phraseOf(state.q);
  return phrase ? { ...state, q: `"${phrase} "` } : state;
}

export async function neighbours(context) {
  const { state, ask, count } = context;
  const phrase = !state.regex && phraseOf(matching(state).q);
  const question = { ...matching(readAsPhrase(state)), as: phrase || state.regex ? "" : "query" };
  const side = (before) => ask("next", { ...question, ...(phrase && { q: phrase, longer: 1 }), k: 20, before });
  const [before, after] = await Promise.all([side(true), side(false)]);
  if (!before.length && !after.length && !(await count).documents) return nothingFound(context);

  const chart = (name, words) => {
    const row = ({ word, count, query }) => bar(word, count, words[0].count, query && { href: freshLink({ q: query }), "data-result": true });
    const save = saveRoute(context, `words-${name.toLowerCase()}`, "next", { ...question, before: name === "Before" }, `Save all ${name.toLowerCase()} as CSV`);
    return h(`div.chart.${name.toLowerCase()}`, h("h2", name), words.length ? [words.map(row), h("p", save)] : h("p.note", "No word"));
  };
  return h("section",
    h("p.pivot", h("mark", { dir: "auto" }, phrase || state.q)),
    h("div.sides", chart("Before", before), chart("After", after)),
    h("p.note.centred", "Each side has its own scale.", phrase && " A count is that of the phrase with the word added. Choose one to go on."),
  );
}
