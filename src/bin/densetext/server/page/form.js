// The search box, its switches and its panels. They change the state, and then show it.

import * as completion from "./completion.js";
import { byId, fill, h } from "./dom.js";
import { current, freshLink, go } from "./state.js";
import { syntax } from "./views/parts.js";

/** Keys that come closer together than this, in milliseconds, make one search. */
const PAUSE = 70;

const input = byId("q");
let timer;
/** Whether the present entry of the history was made by typing, and more typing may replace it. */
let isDraft = false;

function search(changes, how = {}) {
  clearTimeout(timer);
  timer = undefined;
  const { view } = current();
  const replace = isDraft && !Object.keys(changes).length;
  // The sizes are the same for any query, so whoever types wants another view.
  go(freshLink({ q: input.value, view: view === "bytes" ? "" : view, ...changes }), { replace, ...how });
  isDraft = Boolean(how.typing);
}

function onTyping() {
  search({}, { typing: true });
  completion.offer(() => search({}, { typing: true }));
}

export function togglePanel(name, isOpen = byId(name).hidden) {
  byId(name).hidden = !isOpen;
  byId(`toggle-${name}`).setAttribute("aria-expanded", isOpen);
}

function setUpTheme() {
  const root = document.documentElement;
  // Storage can be forbidden, and then the choice lasts as long as the page.
  const stored = (act) => {
    try {
      return act(localStorage);
    } catch {
      return null;
    }
  };
  root.dataset.theme = stored((storage) => storage.getItem("theme")) ?? "";
  byId("theme").addEventListener("click", () => {
    const opposite = matchMedia("(prefers-color-scheme: dark)").matches ? "light" : "dark";
    root.dataset.theme = root.dataset.theme === opposite ? "" : opposite;
    stored((storage) => storage.setItem("theme", root.dataset.theme));
  });
}

export function setUp() {
  input.addEventListener("input", () => {
    completion.unchoose();
    clearTimeout(timer);
    timer = setTimeout(onTyping, PAUSE);
  });
  input.addEventListener("blur", () => {
    completion.close();
    if (timer) search({});
  });
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    if (completion.takeKey(event)) event.preventDefault();
    else if (event.key === "Escape") input.blur();
    else if (event.key === "ArrowDown") {
      event.preventDefault();
      document.querySelector("[data-result]")?.focus();
    }
  });
  byId("form").addEventListener("submit", (event) => {
    event.preventDefault();
    completion.close();
    search({}, { asked: true });
    // A phone's keyboard would go on covering the results.
    if (matchMedia("(pointer: coarse)").matches) input.blur();
  });

  const onChange = (id, changes) => byId(id).addEventListener("change", ({ target }) => search(changes(target)));
  onChange("exact", ({ checked }) => ({ exact: checked ? "1" : "", stem: "" }));
  onChange("stem", ({ checked }) => ({ stem: checked ? byId("language").value || "english" : "", exact: "" }));
  onChange("all", ({ checked }) => ({ all: checked ? "1" : "" }));
  onChange("language", ({ value }) => ({ stem: value, exact: "" }));
  onChange("dates", ({ value }) => ({ dates: value }));
  onChange("in", ({ value }) => ({ in: value }));
  byId("options").addEventListener("submit", (event) => {
    event.preventDefault();
    search({ where: [...current().where, `${byId("filter-field").value}=${byId("filter-value").value}`] });
    byId("filter-value").value = "";
  });

  for (const name of ["options", "help"]) byId(`toggle-${name}`).addEventListener("click", () => togglePanel(name));
  fill(byId("help"), syntax(), byId("keys").content.cloneNode(true));
  setUpTheme();
}

/** Offers the fields and languages that the server has. */
export function describe({ name, fields, languages }) {
  const options = (names) => names.map((value) => h("option", { value }, value));
  const searched = fields.filter((field) => field.searched).map((field) => field.name);
  fill(byId("name"), name);
  fill(byId("in"), byId("in").options[0], options(searched));
  fill(byId("filter-field"), options([...new Set([...fields.map((field) => field.name), "id"])]));
  fill(byId("language"), options(languages));
}

export function show(state, how) {
  if (!how.typing) isDraft = false;
  if (!timer && input.value !== state.q) input.value = state.q;
  for (const name of ["exact", "stem", "all"]) byId(name).checked = Boolean(state[name]);
  for (const name of ["in", "dates"]) byId(name).value = state[name];
  if (state.stem) byId("language").value = state.stem;
  const chip = (text, changes) =>
    h("a.chip", { href: freshLink(changes), "aria-label": `Remove ${text}` }, h("bdi", text), h("span", "×"));
  fill(
    byId("filters"),
    state.in && chip(`in ${state.in}`, { in: "" }),
    state.where.map((filter) => chip(filter, { where: state.where.filter((other) => other !== filter) })),
  );
}
