// The page's whole state is its address, so every view can be linked to, reloaded and gone back to.

export const FILTERS = ["where", "where-exact"];
/** Which words are the same, and which text is read. The API has the same names, as for the filters. */
const READING = ["exact", "case-sensitive", "stem", "in", "within"];
/** The choices within one view. */
export const SETTINGS = ["by", "group", "against", "sort", "seed", "model", "like", "also", "n", "window", "measure", "min-count", "stopwords", "text", "min-words"];
/** Where in one view the reader is. It makes no sense for another query or view. */
const PLACE = ["page", "doc", "at", "zoom"];
const NAMES = ["q", ...READING, "all", "regex", ...FILTERS, "dates", "view", ...SETTINGS, ...PLACE];
const LISTS = [...FILTERS, "also"];

export function current() {
  const params = new URLSearchParams(location.search);
  return Object.fromEntries(NAMES.map((name) => [name, LISTS.includes(name) ? params.getAll(name) : (params.get(name) ?? "")]));
}

export const pick = (state, names) => Object.fromEntries(names.map((name) => [name, state[name]]));
const cleared = (names) => Object.fromEntries(names.map((name) => [name, ""]));

export const hasQuery = (state) => Boolean(state.q.trim());
export const hasFilters = (state) => FILTERS.some((name) => state[name].length > 0);

/** The phrase that is still open at the end of `q`: its words, and whether it has the sign for Exact. */
export function openPhrase(q) {
  const closed = /(?<=^|[\s(+=:-])["“](?:\\.|[^"”\\])*["”]|\\./gs;
  const found = /(?:^|[\s(+:-]|(=))["“]([^"”]*)$/.exec(q.replace(closed, (text) => (text[0] === "\\" ? "__" : "_".repeat(text.length))));
  return found && { words: q.slice(q.length - found[2].length), isExact: Boolean(found[1]) };
}

export const filtering = (state) => pick(state, [...FILTERS, "dates"]);

/** The parameters that choose the documents. A phrase that is still being typed ends where the query does. */
export function matching(state) {
  if (!hasQuery(state)) return filtering(state);
  const q = !state.regex && openPhrase(state.q) ? `${state.q}"` : state.q;
  return { q, ...pick(state, [...READING, "all", "regex"]), ...filtering(state) };
}

/** The same for a list of their words, which needs no query to have a mode. */
export const corpus = (state) => ({ ...pick(state, READING), ...matching(state) });

/** The mode for what ignores punctuation, as a list of words does. Of Exact, only that case counts is left. */
export const wordsAlone = (state) => ({ exact: "", "case-sensitive": state.exact || state["case-sensitive"] });

/** The changes that look for the words of `text` in a row. */
export function asPhrase(state, text) {
  const q = `"${text.replace(/\s+/g, " ").replace(/[\\"“”*?~/[\]]/g, "\\$&")}"`;
  return { q, all: "", regex: "", ...wordsAlone(state) };
}

/** A query string. A list gives a parameter for each of its values. */
export function encode(values) {
  const params = new URLSearchParams();
  for (const [name, value] of Object.entries(values)) {
    for (const one of [value].flat()) if (one != null && one !== "") params.append(name, one);
  }
  return `?${params}`;
}

/** The address of the present state with some changes. */
export const link = (changes) => encode({ ...current(), ...changes });

/** The same, from the top of the view. */
export const freshLink = (changes) => link({ ...cleared(PLACE), ...changes });

/** The same in another view, with that view's usual settings. */
export const viewLink = (view, changes) => freshLink({ ...cleared(SETTINGS), view, ...changes });

/** A whole number in the state, or `usual` if someone has typed anything else there. */
export const whole = (text, usual) => (/^\d{1,15}$/.test(text) ? Number(text) : usual);

/** Moves to an address of this page. Listeners to `navigate` get `how` as the detail. */
export function go(address, how = {}) {
  const isSame = new URL(address, location).href === location.href;
  if (how.replace || isSame) history.replaceState({ from: history.state?.from }, "", address);
  else {
    rememberPlace();
    history.pushState({ from: location.search }, "", address);
  }
  dispatchEvent(new CustomEvent("navigate", { detail: how }));
}

/** Keeps what going back or reloading restores besides the address. */
export function rememberPlace() {
  const results = [...document.querySelectorAll("[data-result]")];
  history.replaceState({ ...history.state, scroll: scrollY, result: results.indexOf(document.activeElement) }, "");
}
