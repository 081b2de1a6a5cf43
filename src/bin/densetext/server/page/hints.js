// Says why a query may not have found what was meant, and offers what would.

import { h, number } from "./dom.js";
import { only, removing, valuesOf } from "./filters.js";
import { FILTERS, freshLink, hasFilters, hasQuery, matching } from "./state.js";
import { notice } from "./views/parts.js";

const offer = (text, changes, count) => h("a.chip", { href: freshLink(changes) }, h("bdi", text), count && h("small", number(count)));

/** The words of the query that no document has, even where the others match. */
export async function missingWords({ state, ask }) {
  if (!hasQuery(state) || state.regex) return null;
  const missing = await ask("suggest", matching(state)).catch(() => []);
  const replacing = (word, other) => state.q.replace(new RegExp(`(?<![\\p{L}\\p{N}])${word}(?![\\p{L}\\p{N}])`, "gu"), () => other);
  const lack = ({ word, nearest }) =>
    h("p", "No document has ", h("b", word), ". ", nearest.length > 0 && "Did you mean ", nearest.map((near) => offer(near, { q: replacing(word, near) })));
  return missing.length > 0 && h("div.hint", missing.slice(0, 5).map(lack));
}

/** The values that a filter's field has where the rest of the query matches, with those like the filter's own first. */
async function otherValues({ state, about, signal }, name, filter) {
  const [, field, typed] = /^([^=]*[^=!<>])=(.*)$/s.exec(filter) ?? [];
  const rest = { ...state, ...removing(state, name, filter) };
  const [values] = field ? await valuesOf(rest, [field], about.limits.k, signal).catch(() => [[]]) : [[]];
  const [isSame, isNear] = [(text) => text === typed.toLowerCase(), (text) => text.includes(typed.toLowerCase())];
  const likeness = ({ value }) => isSame(value.toLowerCase()) + isNear(value.toLowerCase());
  const first = values.filter(({ value }) => value.length <= 80).sort((a, b) => likeness(b) - likeness(a)).slice(0, 8);
  const choice = ({ value, documents }) => offer(value, { ...removing(state, name, filter), ...only({ state: rest, about }, field, value) }, documents);
  return first.length > 0 && h("p", h("b", field), " has values such as ", first.map(choice));
}

/** What a view shows when nothing matches. */
export async function nothingFound(context) {
  const { state, state: { q } } = context;
  const isLoose = hasQuery(state) && !state.exact && !state.regex;
  const values = await Promise.all(FILTERS.flatMap((name) => state[name].slice(-3).map((filter) => otherValues(context, name, filter))));
  const others = [
    isLoose && /^[\p{L}\p{N}\p{M} ]*[\p{L}\p{N}]$/u.test(q) && offer(`${q}*`, { q: `${q}*` }),
    isLoose && !/[\p{L}\p{N}]/u.test(q) && offer("Exact, which finds punctuation", { exact: "1", stem: "" }),
    state.exact && offer("without Exact", { exact: "" }),
    state.regex && offer("without the regular expression switch", { regex: "" }),
    state.all && offer("without All words", { all: "" }),
    (state.in || hasFilters(state)) && offer("without filters", { in: "", where: [], "where-exact": [] }),
  ].filter(Boolean);
  return notice("Nothing matches", values, others.length > 0 && h("p", "Try ", others));
}
