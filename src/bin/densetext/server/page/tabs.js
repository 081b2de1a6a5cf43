// The views, grouped by what a person wants to do, and the links between them.

import { byId, fill, h } from "./dom.js";
import { hasQuery, pick, SETTINGS, viewLink } from "./state.js";
import { blocks } from "./views/blocks.js";
import { bytes } from "./views/bytes.js";
import { concordance } from "./views/concordance.js";
import { groups } from "./views/groups.js";
import { hits, similar } from "./views/hits.js";
import { collocates, keywords, ngrams } from "./views/lists.js";
import { neighbours, readAsPhrase } from "./views/neighbours.js";
import { overlap } from "./views/overlap.js";
import { timeline } from "./views/timeline.js";

/** A view that `needs` a query says what it would show of one. One that `ignores` it gives way to the hits at typing. */
const VIEWS = [
  { tab: "Hits", name: "hits", draw: hits },
  { tab: "Hits", name: "similar", draw: similar, ignores: true },
  { tab: "Concordance", name: "concordance", draw: concordance, needs: "every occurrence in its context" },
  { tab: "Words", name: "neighbours", label: "Neighbours", draw: neighbours, reads: readAsPhrase, needs: "the words just before and after it" },
  { tab: "Words", name: "collocates", label: "Collocates", draw: collocates, needs: "the words that keep it company" },
  { tab: "Words", name: "ngrams", label: "N-grams", draw: ngrams },
  { tab: "Words", name: "keywords", label: "Keywords", draw: keywords },
  { tab: "Counts", name: "groups", label: "Groups", draw: groups },
  { tab: "Counts", name: "timeline", label: "Timeline", draw: timeline, needs: "its rate over time" },
  { tab: "Check a text", name: "overlap", draw: overlap, ignores: true },
  { tab: "Details", name: "bytes", label: "Bytes", draw: bytes, ignores: true },
  { tab: "Details", name: "blocks", label: "Blocks", draw: blocks, needs: "which parts of the compressed text it has to read" },
];

export const viewOf = (state) => VIEWS.find(({ name }) => name === state.view) ?? VIEWS[0];

const under = (tab) => VIEWS.filter((view) => view.tab === tab);

/** The settings that each view was left with, the latest view last. */
const visited = new Map();

const linkTo = (view) => viewLink(view.name, visited.get(view));

/** Marks the tab of a state. A tab leads to its latest view, and with no query to one that needs none. */
export function showTabs(state, isHome) {
  if (!state.doc && state.view !== "similar") {
    visited.delete(viewOf(state));
    visited.set(viewOf(state), pick(state, SETTINGS));
  }
  const nav = byId("tabs");
  const tabs = [...new Set(VIEWS.map((view) => view.tab))];
  if (!nav.children.length) fill(nav, tabs.slice(0, -1).map((tab) => h("a", tab)));
  [...nav.children, byId("details")].forEach((element, index) => {
    const views = under(tabs[index]);
    const likeliest = [...[...visited.keys()].reverse().filter((view) => views.includes(view)), ...views];
    element.setAttribute("href", linkTo(likeliest.find((view) => hasQuery(state) || !view.needs) ?? views[0]));
    element.dataset.keys = index + 1;
    element.ariaCurrent = !isHome && views.includes(viewOf(state)) ? "page" : null;
  });
}

/** The links to the other views of the same tab, if it has any. */
export function siblings(shown) {
  const one = (view) => h("a", { id: `view-${view.name}`, href: linkTo(view), "aria-current": view === shown && "page" }, view.label);
  return shown.label && h("nav.set.siblings", { "aria-label": shown.tab }, under(shown.tab).map(one));
}
