// The search box, its switches and its panels. They change the state, and then show it.

import * as completion from "./completion.js";
import { byId, fill, h } from "./dom.js";
import { syntax } from "./examples.js";
import * as filters from "./filters.js";
import { current, freshLink, go, viewLink } from "./state.js";
import { viewOf } from "./tabs.js";

/** Keys that come closer together than this, in milliseconds, make one search. */
const PAUSE = 70;
/** After a pause of this length, the results have been read, and Back should return to them. */
const READ = 2000;
/** What a regular expression cannot go with. */
const WORDWISE = { exact: "", "case-sensitive": "", stem: "", all: "", within: "" };

const input = byId("q");
let timer;
let about;
/** Until when more typing replaces the present entry of the history, which typing has made. */
let draftUntil = 0;

function search(changes, how = {}) {
  clearTimeout(timer);
  timer = undefined;
  const isNewText = !Object.keys(changes).length;
  const address = isNewText && viewOf(current()).ignores ? viewLink("", { q: input.value }) : freshLink({ q: input.value, ...changes });
  go(address, { replace: isNewText && performance.now() < draftUntil, ...how });
  draftUntil = how.typing ? performance.now() + READ : 0;
}

function onTyping() {
  search({}, { typing: true });
  completion.offer(() => search({}, { typing: true }));
}

export function togglePanel(name, isOpen = byId(name).hidden) {
  if (byId(name).contains(document.activeElement)) byId(`toggle-${name}`).focus();
  if (isOpen && name === "help" && about) syntax(about).then((list) => fill(byId("syntax"), list));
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
  input.addEventListener("beforeinput", () => {
    // Typing over the whole query starts another search.
    if (input.value && input.selectionEnd - input.selectionStart === input.value.length) draftUntil = 0;
  });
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
  onChange("exact", ({ checked }) => ({ exact: checked ? "1" : "", "case-sensitive": "", stem: "", regex: "" }));
  onChange("stem", ({ checked }) => ({ stem: checked ? byId("language").value || "english" : "", exact: "", "case-sensitive": "", regex: "" }));
  onChange("all", ({ checked }) => ({ all: checked ? "1" : "", regex: "" }));
  onChange("regex", ({ checked }) => ({ ...WORDWISE, regex: checked ? "1" : "" }));
  onChange("within", ({ checked }) => ({ within: checked ? "sentence" : "", regex: "" }));
  onChange("language", ({ value }) => ({ stem: value, exact: "", "case-sensitive": "", regex: "" }));
  onChange("dates", ({ value }) => ({ dates: value }));
  onChange("in", ({ value }) => ({ in: value }));
  filters.setUp(search);

  for (const name of ["options", "help"]) byId(`toggle-${name}`).addEventListener("click", () => togglePanel(name));
  setUpTheme();
}

/** Offers the fields and languages that the server has. */
export function describe(described) {
  const { name, fields, languages, labels, dates } = (about = described);
  const options = (names) => names.map((value) => h("option", { value }, value));
  const searched = fields.filter((field) => field.searched).map((field) => field.name);
  fill(byId("name"), name);
  fill(byId("in"), byId("in").options[0], options(searched));
  fill(byId("filter-field"), options([...new Set([...labels, ...dates, ...fields.map((field) => field.name), "id"])]));
  fill(byId("language"), options(languages));
}

export function show(state, how) {
  if (!how.typing) draftUntil = 0;
  if (!timer && input.value !== state.q) input.value = state.q;
  for (const name of ["exact", "stem", "all", "regex", "within"]) byId(name).checked = Boolean(state[name]);
  for (const name of ["in", "dates"]) byId(name).value = state[name];
  if (state.stem) byId("language").value = state.stem;
  input.placeholder = state.regex ? "A regular expression" : 'Words, or "a phrase"';
  const labels = { regex: "regular expression", "case-sensitive": "case counts", within: "within a sentence", in: `in ${state.in}` };
  fill(byId("filters"), Object.entries(labels).map(([name, label]) => state[name] && filters.chip(label, { [name]: "" })), filters.chips(state));
}
