// Draws the view that the address names, whenever the address changes.
//
// A view is an async function of `{ state, about, ask, count, signal }`. It returns its element,
// which gets a `shown` event once it is on the page.

import { ask, Refusal } from "./api.js";
import { byId, fill, h } from "./dom.js";
import * as form from "./form.js";
import * as keys from "./keys.js";
import { clearFault, sentence, showCount, showFault, showSummary } from "./notices.js";
import { current, freshLink, go, matching } from "./state.js";
import { blocks } from "./views/blocks.js";
import { bytes } from "./views/bytes.js";
import { concordance } from "./views/concordance.js";
import { documentView } from "./views/document.js";
import { groups } from "./views/groups.js";
import { hits } from "./views/hits.js";
import { home } from "./views/home.js";
import { neighbours } from "./views/neighbours.js";
import { notice, syntaxHelp } from "./views/parts.js";

const VIEWS = [
  { name: "", label: "Hits", draw: hits },
  { name: "concordance", label: "Concordance", draw: concordance },
  { name: "neighbours", label: "Neighbours", draw: neighbours },
  { name: "groups", label: "Groups", draw: groups },
  { name: "blocks", label: "Blocks", draw: blocks },
  { name: "bytes", label: "Bytes", draw: bytes, needsNoQuery: true },
];

/** A query is often unfinished while it is typed, so its error waits this many milliseconds. */
const PATIENCE = 900;

const main = byId("view");
let about;
let drawing;
/** The count of the last query, which all its views and pages share. */
let counting = {};

function count(state, isAsked) {
  const question = matching(state);
  const key = JSON.stringify(question);
  if (counting.key === key && !isAsked) return counting.result;
  counting.controller?.abort();
  const controller = new AbortController();
  const result = state.q.trim() ? ask("count", question, controller.signal) : Promise.resolve(null);
  counting = { key, controller, result: result.catch((error) => (error.status > 500 ? { error } : null)) };
  return counting.result;
}

async function summarize(state, counted, signal) {
  byId("summary").ariaBusy = true;
  const result = await counted;
  if (signal.aborted) return;
  byId("summary").ariaBusy = false;
  if (result?.error) showSummary(`Not counted: ${result.error.message}`);
  else if (result) showCount(result, state);
  else showSummary("");
}

function showTabs(shown) {
  const tab = (view, index) => {
    const href = freshLink({ view: view.name });
    return h("a", { href, "data-keys": index + 1, "aria-current": view === shown && "page" }, view.label);
  };
  const focused = [...byId("tabs").children].indexOf(document.activeElement);
  const tabs = fill(byId("tabs"), VIEWS.map(tab));
  tabs.children[focused]?.focus({ preventScroll: true });
  // On a narrow phone they may not all fit.
  const { offsetLeft, offsetWidth } = tabs.children[VIEWS.indexOf(shown)];
  tabs.scrollLeft = offsetLeft + (offsetWidth - tabs.clientWidth) / 2;
}

async function render(how = {}) {
  drawing?.abort();
  const { signal } = (drawing = new AbortController());
  const state = current();
  const view = VIEWS.find(({ name }) => name === state.view) ?? VIEWS[0];
  const draw = state.doc ? documentView : state.q.trim() || view.needsNoQuery ? view.draw : home;
  main.ariaBusy = true;
  form.show(state, how);
  showTabs(view);
  const counted = count(state, how.asked);
  summarize(state, counted, signal);
  let element;
  try {
    if (!about) {
      about = await ask("about", {}, signal);
      form.describe(about);
      form.show(state, how);
    }
    document.title = [state.doc, state.q, about.name].filter(Boolean).join(" · ");
    element = await draw({ state, about, signal, count: counted, ask: (route, values) => ask(route, values, signal) });
    if (signal.aborted) return;
    clearFault();
  } catch (error) {
    if (how.typing && error.position != null) await new Promise((resume) => setTimeout(resume, PATIENCE));
    if (signal.aborted) return;
    element = failure(error, state);
  }
  const hadFocus = main.contains(document.activeElement);
  fill(main, element).ariaBusy = false;
  if (hadFocus) main.focus({ preventScroll: true });
  const earlier = how.back && history.state;
  if (earlier) document.querySelectorAll("[data-result]")[earlier.result]?.focus({ preventScroll: true });
  scrollTo(0, earlier?.scroll ?? 0);
  element?.dispatchEvent(new Event("shown"));
}

/** Shows an error where it belongs: that of a query under the query, with help, and any other in place of the view. */
function failure(error, state) {
  clearFault();
  if (!(error instanceof Refusal)) reportError(error);
  if (error.status === 400 || error.status === 414) {
    showFault(error, state.q);
    return error.position != null ? syntaxHelp() : undefined;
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
history.scrollRestoration = "manual";
form.setUp();
keys.setUp();
if (!location.search) byId("q").focus();
render();
