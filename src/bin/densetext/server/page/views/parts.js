// What several views have in common.

import { byId, counted, fill, h, number } from "../dom.js";
import { freshLink, link, matching, whole } from "../state.js";

export const notice = (title, ...details) => h("div.notice", h("h2", title), details);

/** The query language, with each example a link that runs it. */
export function syntax() {
  const list = byId("syntax").content.cloneNode(true);
  for (const term of list.querySelectorAll("dt")) {
    fill(term, h("a", { href: `?${new URLSearchParams({ q: term.textContent })}` }, term.textContent));
  }
  return list;
}

export const syntaxHelp = () => h("section.examples", h("h2", "What you can ask"), syntax());

/** What a view shows when nothing matches: the reason if one is known, and what to try. */
export async function nothingFound({ state, ask }) {
  const { q } = state;
  const missing = await ask("suggest", matching(state)).catch(() => []);
  const offer = (text, changes) => h("a.chip", { href: freshLink(changes) }, h("bdi", text));
  const replacing = (word, other) => q.replace(new RegExp(`(?<![\\p{L}\\p{N}])${word}(?![\\p{L}\\p{N}])`, "gu"), () => other);
  const lack = ({ word, nearest }) =>
    h("p", "No document has ", h("b", word), ". ", nearest.length ? "Did you mean " : "", nearest.map((near) => offer(near, { q: replacing(word, near) })));
  const others = [
    /[\p{L}\p{N}]$/u.test(q) && !state.exact && offer(`${q}*`, { q: `${q}*` }),
    !/[\p{L}\p{N}]/u.test(q) && !state.exact && offer("Exact, which finds punctuation", { exact: "1", stem: "" }),
    state.exact && offer("without Exact", { exact: "" }),
    state.all && offer("without All words", { all: "" }),
    (state.in || state.where.length > 0) && offer("without filters", { in: "", where: [] }),
  ].filter(Boolean);
  return notice("Nothing matches", missing.map(lack), others.length > 0 && h("p", "Try ", others));
}

/** The page that the state names, for `size` results a page, within the server's limit on depth. */
export function paging({ state, about }, size) {
  const deepest = Math.floor(about.limits.depth / size);
  const page = Math.min(Math.max(whole(state.page, 1), 1), deepest);
  return { page, size, deepest, offset: (page - 1) * size };
}

export const pastTheEnd = () => notice("There are not that many pages", h("a", { href: link({ page: "" }) }, "Go to the first"));

/** Links to other pages. It knows of the last one once the promise `total` is kept. */
export function pager({ page, size, deepest, offset }, shown, total, noun) {
  const nav = h("nav.pager", { "aria-label": "Pages" });
  const to = (target, label, attributes) => h("a", { href: link({ page: target > 1 ? target : "" }), ...attributes }, label);
  const draw = (all) => {
    const last = Math.min(deepest, all == null ? page + (shown === size) : Math.ceil(all / size));
    const near = [1, page - 2, page - 1, page, page + 1, page + 2, last].filter((other) => other >= 1 && other <= last);
    const numbers = [...new Set(near)].map((other, index, list) => [
      other - list[index - 1] > 1 && h("span.gap", "…"),
      to(other, number(other), { "aria-current": other === page && "page", class: Math.abs(other - page) === 2 && other > 1 && other < last && "far" }),
    ]);
    const limit = page === deepest && all > offset + shown ? ". Narrow the query to see others." : "";
    fill(
      nav,
      h("span.place", `${number(offset + 1)}–${number(offset + shown)}`, all != null && ` of ${counted(all, noun)}`, limit),
      last > 1 && h("span.pages",
        page > 1 && to(page - 1, "‹ Previous", { rel: "prev", "data-keys": "ArrowLeft" }),
        numbers,
        page < last && to(page + 1, "Next ›", { rel: "next", "data-keys": "ArrowRight" }),
      ),
    );
  };
  draw();
  total.then((all) => all != null && draw(all));
  return nav;
}

/** Links of which one is chosen, from pairs of a value and its label. */
export function choices(label, name, chosen, options) {
  const choice = ([value, text]) => h("a", { href: freshLink({ [name]: value }), "aria-current": value === chosen && "true" }, text);
  return h("span.choices", { role: "group", "aria-label": label }, h("span", label), h("span.set", options.map(choice)));
}

/** One row of a bar chart. */
export function bar(label, value, most, attributes) {
  return h(attributes?.href ? "a.row" : "div.row", { "--share": value / most, ...attributes }, h("bdi.label", label), h("span.track", h("i"), h("span.value", number(value))));
}

export const tile = (figure, label) => h("div.tile", h("b", figure), h("span", label));
