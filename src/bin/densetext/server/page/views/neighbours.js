// The words before and after a query's occurrences, as two bar charts back to back.

import { h } from "../dom.js";
import { freshLink, matching } from "../state.js";
import { bar, nothingFound } from "./parts.js";

/** The text of a query that is one word or phrase, to which a word can be added. */
function extensible(q) {
  const [, quoted, bare] = /^(?:"([^"]+)"|([\p{L}\p{N}*][^\s":()[\]]*))$/u.exec(q.trim()) ?? [];
  return quoted ?? bare;
}

export async function neighbours(context) {
  const { state, ask, count } = context;
  const side = (before) => ask("next", { ...matching(state), as: "query", k: 20, before });
  const [before, after] = await Promise.all([side(true), side(false)]);
  if (!before.length && !after.length && !(await count)?.documents) return nothingFound(context);

  const phrase = extensible(state.q);
  const chart = (name, words, extend) => {
    const row = ({ word, count }) => bar(word, count, words[0].count, phrase && { href: freshLink({ q: `"${extend(word)}"` }), "data-result": true });
    return h(`div.chart.${name.toLowerCase()}`, h("h2", name), words.length ? words.map(row) : h("p.note", "No word"));
  };
  return h("section",
    h("p.pivot", h("mark", { dir: "auto" }, phrase ?? state.q)),
    h("div.sides", chart("Before", before, (word) => `${word} ${phrase}`), chart("After", after, (word) => `${phrase} ${word}`)),
    h("p.note.centred", "Each side has its own scale.", phrase && " Choose a word to add it to the phrase."),
  );
}
