// Draws the view that the address names, whenever the address changes.
//
// A view is an async function of `{ state, about, ask, count, signal }`. It returns its element,
// which gets a `shown` event once it is on the page.

import { ask, Refusal } from "./api.js";
import { byId, fill, h } from "./dom.js";
import { syntaxHelp } from "./examples.js";
import * as form from "./form.js";
import { missingWords } from "./hints.js";
import * as keys from "./keys.js";
import { clearFault, sentence, showCount, showFault, showSummary } from "./notices.js";
import { current, go, hasFilters, hasQuery, matching, rememberPlace } from "./state.js";
import { showTabs, siblings, viewOf } from "./tabs.js";
import { documentView } from "./views/document.js";
import { home } from "./views/home.js";
import { notice } from "./views/parts.js";

/** A query is often unfinished while it is typed, so its error waits this many milliseconds. */
const PATIENCE = 900;
const NO_PROFILE = { title: null, dates: [], labels: [], pairs: [], triples: [] };

const main = byId("view");
let describing;
let drawing;
/** The count of the last query, which all its views and pages share. */
let counting = {};

/** What the server says of itself and of the fields. It is asked until it has answered once. */
function describe() {
  describing ??= Promise.all([ask("about"), ask("profile").catch(() => NO_PROFILE)]).then(([about, profile]) => {
    form.describe(Object.assign(about, profile));
    return about;
  });
  describing.catch(() => (describing = null));
  return describing;
}

function count(state, isAsked) {
  const question = matching(state);
  const key = JSON.stringify(question);
  if (counting.key === key && !isAsked) return counting.result;
  counting.controller?.abort();
  const own = { key, controller: new AbortController() };
  own.result = ask("count", question, own.controller.signal).catch((error) => {
    own.key = null;
    return { error };
  });
  counting = own;
  return own.result;
}

async function summarize(state, counted, signal) {
  byId("summary").ariaBusy = true;
  const result = await counted;
  if (signal.aborted) return;
  byId("summary").ariaBusy = false;
  // What is wrong with a query is shown under it.
  if (!result || [400, 414].includes(result.error?.status)) showSummary("");
  else if (result.error) showSummary(h("span.warning", sentence(`not counted: ${result.error.message}`)));
  else showCount(result, state);
}

async function render(how = {}) {
  drawing?.abort();
  const { signal } = (drawing = new AbortController());
  const [state, earlier] = [current(), how.back && history.state];
  const view = viewOf(state);
  const isHome = !state.view && !state.doc && !hasQuery(state) && !hasFilters(state);
  const prompt = () => notice("Type a query", `This view shows ${view.needs}.`);
  const draw = state.doc ? documentView : isHome ? home : view.needs && !hasQuery(state) ? prompt : view.draw;
  main.ariaBusy = true;
  // A chip goes when it is chosen.
  if (byId("filters").contains(document.activeElement)) main.focus({ preventScroll: true });
  form.show(state, how);
  showTabs(state, isHome);
  const read = (!state.doc && view.reads?.(state)) || state;
  const counted = count(read, how.asked);
  summarize(read, isHome || view.ignores ? null : counted, signal);
  let about, element, hint;
  try {
    about = await describe();
    if (signal.aborted) return;
    form.show(state, how);
    document.title = [state.doc, state.q, about.name].filter(Boolean).join(" · ");
    const context = { state, about, signal, count: counted, ask: (route, values) => ask(route, values, signal) };
    [element, hint] = await Promise.all([draw(context), !state.doc && !view.ignores && missingWords(context)]);
    if (signal.aborted) return;
    clearFault();
  } catch (error) {
    if (how.typing && error.status === 400) await new Promise((resume) => setTimeout(resume, PATIENCE));
    if (signal.aborted) return;
    element = await failure(error, state, about, signal);
    if (signal.aborted) return;
  }
  const focused = main.contains(document.activeElement) && document.activeElement;
  fill(main, !state.doc && siblings(view), hint, element).ariaBusy = false;
  // A control that is drawn anew has its old id, and keeps the focus.
  if (focused) (byId(focused.id) ?? main).focus({ preventScroll: true });
  element?.dispatchEvent(new Event("shown"));
  if (earlier) document.querySelectorAll("[data-result]")[earlier.result]?.focus({ preventScroll: true });
  if (earlier?.scroll != null) scrollTo(0, earlier.scroll);
  else if (!main.querySelector(".current")) scrollTo(0, 0);
}

/** Shows an error where it belongs: that of a query under the query, with help, and any other in place of the view. */
function failure(error, state, about, signal) {
  clearFault();
  if (!(error instanceof Refusal)) reportError(error);
  if (error.status === 400 || error.status === 414) {
    showFault(error, state);
    return error.position != null ? syntaxHelp(about, signal) : undefined;
  }
  const retry = error.status !== 404 && h("button", { onclick: () => render({ asked: true }) }, "Try again");
  return notice(sentence(error.message), retry);
}

addEventListener("click", (event) => {
  const href = event.target.closest("a")?.getAttribute("href");
  const isPlain = !(event.button || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
  if (!href?.startsWith("?") || !isPlain || event.defaultPrevented) return;
  event.preventDefault();
  go(href);
});
addEventListener("navigate", ({ detail }) => render(detail));
addEventListener("popstate", () => render({ back: true }));
for (const event of ["scrollend", "beforeunload"]) addEventListener(event, () => main.ariaBusy === "false" && rememberPlace());
history.scrollRestoration = "manual";
form.setUp();
keys.setUp();
if (!location.search) byId("q").focus();
render({ back: true });
