// The page's whole state is its address, so every view can be linked to, reloaded and gone back to.

/** What decides which documents match. The API has the same names. */
const MATCHING = ["q", "exact", "stem", "all", "in", "where", "dates"];
/** Where in one view the reader is. It makes no sense for another query or view. */
const PLACE = ["page", "doc", "at", "zoom"];
const NAMES = [...MATCHING, "view", "by", "sort", "seed", ...PLACE];

export function current() {
  const params = new URLSearchParams(location.search);
  const state = Object.fromEntries(NAMES.map((name) => [name, params.get(name) ?? ""]));
  return { ...state, where: params.getAll("where") };
}

export const matching = (state) => Object.fromEntries(MATCHING.map((name) => [name, state[name]]));

/** A query string. A list gives a parameter for each of its values. */
export function encode(values) {
  const params = new URLSearchParams();
  for (const [name, value] of Object.entries(values)) {
    for (const one of [value].flat()) if (one != null && (one !== "" || name === "q")) params.append(name, one);
  }
  return `?${params}`;
}

/** The address of the present state with some changes. */
export function link(changes) {
  const state = { ...current(), ...changes };
  return encode({ ...state, q: state.q || null });
}

/** The same, from the top of the view. */
export const freshLink = (changes) => link({ ...Object.fromEntries(PLACE.map((name) => [name, ""])), ...changes });

/** A whole number in the state, or `usual` if someone has typed anything else there. */
export const whole = (text, usual) => (/^\d{1,15}$/.test(text) ? Number(text) : usual);

/** Moves to an address of this page. Listeners to `navigate` get `how` as the detail. */
export function go(address, how = {}) {
  const isSame = new URL(address, location).href === location.href;
  if (how.replace || isSame) history.replaceState({ from: history.state?.from }, "", address);
  else {
    history.replaceState({ ...history.state, ...whereabouts() }, "");
    history.pushState({ from: location.search }, "", address);
  }
  dispatchEvent(new CustomEvent("navigate", { detail: how }));
}

/** What going back restores besides the address. */
function whereabouts() {
  const results = [...document.querySelectorAll("[data-result]")];
  return { scroll: scrollY, result: results.indexOf(document.activeElement) };
}
