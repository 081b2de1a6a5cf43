// What several views have in common.

import { counted, fill, h, number } from "../dom.js";
import { freshLink, go, link, whole } from "../state.js";

export const notice = (title, ...details) => h("div.notice", h("h2", title), details);

/** The page that the state names, for `size` results a page, within the server's limit on depth. */
export function paging({ state, about }, size, depth = about.limits.depth) {
  const deepest = Math.floor(depth / size);
  const page = Math.min(Math.max(whole(state.page, 1), 1), deepest);
  return { page, size, deepest, offset: (page - 1) * size };
}

export const pastTheEnd = () => notice("There are not that many pages", h("a", { href: link({ page: "" }) }, "Go to the first"));

/** Links to other pages. It knows of the last one once it has the `total`, which can be a promise. */
export function pager({ page, size, deepest, offset }, shown, total, noun) {
  const nav = h("nav.pager", { "aria-label": "Pages" });
  const to = (target, label, attributes) => h("a", { href: link({ page: target > 1 ? target : "" }), ...attributes }, label);
  const draw = (all) => {
    const focused = nav.contains(document.activeElement) && document.activeElement.id;
    const last = Math.min(deepest, all == null ? page + (shown === size) : Math.ceil(all / size));
    const near = [1, page - 2, page - 1, page, page + 1, page + 2, last].filter((other) => other >= 1 && other <= last);
    const numbers = [...new Set(near)].map((other, index, list) => [
      other - list[index - 1] > 1 && h("span.gap", "…"),
      to(other, number(other), { "aria-current": other === page && "page", class: Math.abs(other - page) === 2 && other > 1 && other < last && "far" }),
    ]);
    const limit = page === deepest && all > offset + shown ? ". Narrow the query, or save the table, to see others." : "";
    fill(
      nav,
      h("span.place", `${number(offset + 1)}–${number(offset + shown)}`, all != null && ` of ${counted(all, noun)}`, limit),
      last > 1 && h("span.pages",
        page > 1 && to(page - 1, "‹ Previous", { id: "previous-page", rel: "prev", "data-keys": "ArrowLeft" }),
        numbers,
        page < last && to(page + 1, "Next ›", { id: "next-page", rel: "next", "data-keys": "ArrowRight" }),
      ),
    );
    if (focused) nav.querySelector(`#${focused}`)?.focus();
  };
  draw();
  Promise.resolve(total).then((all) => all != null && draw(all));
  return nav;
}

/** Links of which one is chosen, from pairs of a value and its label. */
export function choices(label, name, chosen, options) {
  const choice = ([value, text], index) => h("a", { id: `${name}-${index}`, href: freshLink({ [name]: value }), "aria-current": value === chosen && "true" }, text);
  return h("span.choices", { role: "group", "aria-label": label }, h("span", label), h("span.set", options.map(choice)));
}

/** The same as a menu. An option can be a bare value. One that is chosen in the address but not on offer is added. */
export function menu(label, name, chosen, options, changes = (value) => ({ [name]: value })) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [String(option), option]));
  if (!pairs.some(([value]) => value === chosen)) pairs.push([chosen, chosen]);
  const onchange = ({ target }) => go(freshLink(changes(target.value)));
  const select = h("select", { id: `menu-${name}`, onchange }, pairs.map(([value, text]) => h("option", { value, selected: value === chosen }, text)));
  return h("span.choices", h("label", { for: select.id }, label), select);
}

/** A count, as a link if some view has that same number of documents or occurrences. */
export const figure = (count, href) => (href && count > 0 ? h("a", { href }, number(count)) : number(count));

/** A table of rows of `{ label, cells, height }`, with a bar for the height behind each label. */
export function table(headings, rows) {
  const most = rows.reduce((most, { height = 0 }) => Math.max(most, height), Number.MIN_VALUE);
  const line = ({ label, cells, height = 0 }) => {
    const element = h("tr", h("th", { scope: "row", "--share": Math.max(height, 0) / most }, h("bdi", label)), cells.map((cell) => h("td", cell)));
    element.querySelector("a")?.setAttribute("data-result", "");
    return element;
  };
  return h("div.scroller", { tabindex: 0, role: "group", "aria-label": "Table" },
    h("table.figures", h("thead", h("tr", headings.map((text) => h("th", { scope: "col" }, text)))), h("tbody", rows.map(line))),
  );
}

/** A notice in place of a table whose own settings are at fault, so that they can be changed. Any other error goes on. */
export async function refused({ count }, title, error) {
  if (![400, 422].includes(error.status) || (await count).error) throw error;
  return notice(title, error.message);
}

/** One row of a bar chart. */
export function bar(label, value, most, attributes) {
  return h(attributes?.href ? "a.row" : "div.row", { "--share": value / most, ...attributes }, h("bdi.label", label), h("span.track", h("i"), h("span.value", number(value))));
}

export const tile = (figure, label) => h("div.tile", h("b", figure), h("span", label));
