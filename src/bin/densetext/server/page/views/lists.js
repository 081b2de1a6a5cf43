// Lists of words: the collocates of a query, the keywords of a group, and n-grams.

import { decimal, h, number } from "../dom.js";
import { groupName, only, valuesOf } from "../filters.js";
import { nothingFound } from "../hints.js";
import { saveRoute } from "../saving.js";
import { asPhrase, corpus, hasFilters, hasQuery, matching, pick, viewLink, wordsAlone } from "../state.js";
import { periods } from "./groups.js";
import { phraseOf } from "./neighbours.js";
import { figure, menu, notice, pager, paging, pastTheEnd, refused, table } from "./parts.js";

const ROWS = 50;
const MEASURES = [["", "logDice"], ["mi", "Mutual information"], ["t", "t-score"], ["ll", "Log-likelihood"]];

/** One page of a route's list, under the menus of its settings. */
async function list(context, route, { question, menus, headings, row, note }) {
  const { state, about, ask, count } = context;
  const pages = paging(context, ROWS);
  const asked = { ...corpus(state), stopwords: state.stopwords, ...question };
  const stopLists = [["", "No words"], ...about.stop_lists.map((name) => [name, `Common ${name[0].toUpperCase()}${name.slice(1)}`])];
  const tools = (...more) => h("div.tools", menus, menu("Leave out", "stopwords", state.stopwords, stopLists), more);
  let rows;
  try {
    rows = await ask(route, { ...asked, k: ROWS + (pages.page < pages.deepest), offset: pages.offset });
  } catch (error) {
    if ((await count).documents === 0) return nothingFound(context);
    return h("section", tools(), await refused(context, "This list cannot be made", error));
  }
  if (!rows.length && pages.page > 1) return pastTheEnd();
  if (!rows.length) return (await count).documents === 0 ? nothingFound(context) : h("section", tools(), notice("No word passes these settings"));
  const shown = rows.slice(0, ROWS);
  const isLast = rows.length === shown.length && pages.page < pages.deepest;
  return h("section",
    tools(saveRoute(context, route, route, asked)),
    h("p.lead", note),
    table(headings, shown.map(row)),
    pager(pages, shown.length, isLast ? pages.offset + shown.length : null, "row"),
  );
}

export function collocates(context) {
  const { state } = context;
  const windows = [["1", "1 word"], ["2", "2 words"], ["3", "3 words"], ["", "5 words"], ["10", "10 words"], ["3,0", "3 before"], ["0,3", "3 after"]];
  const { q } = matching(state);
  const [before, after = before] = (state.window || "5").split(",").map(Number);
  const reach = Math.max(before, after);
  // NEAR joins only single words and phrases.
  const node = !state.regex && phraseOf(q) && /^("[^"]+"|\S+)$/.test(q.trim()) && q.trim();
  const together = (word) => {
    const own = asPhrase(state, word);
    const escaped = own.q.slice(1, -1);
    const [first, last] = before ? [escaped, phraseOf(q)] : [phraseOf(q), escaped];
    const sided = Array.from({ length: Math.min(reach, 10) }, (_, gaps) => `"${first} ${"* ".repeat(gaps)}${last}"`).join(" ");
    return h("a", { href: viewLink("concordance", { ...own, q: before && after ? `${node} NEAR/${reach - 1} ${own.q}` : sided }), title: "Lines that have both" }, word);
  };
  return list(context, "collocates", {
    question: pick(state, ["window", "measure", "min-count"]),
    menus: [menu("Within", "window", state.window, windows), menu("By", "measure", state.measure, MEASURES), menu("At least", "min-count", state["min-count"], [["1", "once"], ["", "3 times"], ["10", "10 times"]])],
    headings: ["Word", "Nearby", "In all", "Score"],
    row: ({ word, count, frequency, score }) => ({
      label: node ? together(word) : word,
      cells: [number(count), figure(frequency, viewLink("concordance", asPhrase(state, word))), decimal(score, 2)],
      height: score,
    }),
    note: ["The words that go most closely with the matches.", node && " Choose one to read the lines in which the two stand near each other. One word can be near two matches, or two near one, so the lines can be more or fewer."],
  });
}

export function ngrams(context) {
  const { state } = context;
  const n = state.n || "2";
  // N-grams ignore punctuation, so Exact holds for the query alone.
  const q = hasQuery(state) && state.exact ? `=(${matching(state).q} )` : matching(state).q;
  const row = ({ ngram, occurrences, documents }) => {
    const own = asPhrase(state, ngram);
    // Beside a query, a phrase has the right documents, but the query's own occurrences are counted with it.
    const within = hasQuery(state) && !state.regex && { ...own, all: state.all, q: `+(${q} ) +${own.q}` };
    const hrefs = hasQuery(state) ? [null, within && viewLink("hits", within)] : [viewLink("concordance", own), viewLink("hits", own)];
    return { label: ngram, cells: [figure(occurrences, hrefs[0]), figure(documents, hrefs[1])], height: occurrences };
  };
  return list(context, "ngrams", {
    question: { n, q, ...wordsAlone(state) },
    menus: menu("Words in a row", "n", n, [1, 2, 3, 4, 5, 6, ["2..4", "2 to 4"]]),
    headings: ["Words", "Occurrences", "Documents"],
    row,
    note: `The commonest runs of words in ${hasQuery(state) || hasFilters(state) ? "the documents that match" : "all the documents"}.`,
  });
}

export async function keywords(context) {
  const { state, about, signal } = context;
  const isNarrowed = hasQuery(state) || hasFilters(state);
  const fields = [...about.labels.map((name) => [name, name]), ...periods(about)];
  const by = state.by || (isNarrowed ? "" : (fields[0]?.[0] ?? ""));
  if (!by && !isNarrowed) return notice("Type a query, or add a filter", "This view shows the words that are typical of those documents.");
  const [values] = by ? await valuesOf(state, [by], about.limits.k, signal) : [[]];
  const group = state.group || values[0]?.value;
  const sides = group == null ? [] : [[group, "="], state.against ? [state.against, "="] : [group, "!="]];
  const [here, there] = sides.map((side) => only(context, by, ...side));
  const [chosen, others] = sides.map(([value, sign]) => by + sign + value);
  const options = values.map(({ value }) => [value, groupName(about, by, value)]);
  const lines = (word, filters) => !hasQuery(state) && viewLink("concordance", { ...asPhrase(state, word), ...filters });
  const rest = group == null ? "the rest of the database" : isNarrowed ? "the other side, among the documents that match" : "the other side";
  return list(context, "keywords", {
    question: { group: chosen, "against-group": others },
    menus: [
      menu("Typical of", "by", by, [isNarrowed && ["", "The documents that match"], ...fields].filter(Boolean), (by) => ({ by, group: "", against: "" })),
      group != null && [menu("which is", "group", group, options), menu("against", "against", state.against, [["", "All the others"], ...options])],
    ],
    headings: ["Word", "Here", "There", "Score", "Log ratio"],
    row: ({ word, count, reference_count: theirs, score, log_ratio: ratio }) => ({
      label: word,
      cells: [figure(count, lines(word, here)), figure(theirs, there && lines(word, there)), decimal(score, 1), decimal(ratio, 1)],
      height: score,
    }),
    note: `The words that are commoner here than in ${rest}, by log-likelihood. A log ratio of 3 is eight times the rate.`,
  });
}
