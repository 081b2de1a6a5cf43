// The best documents, each with the passage that shows why.

import { h, highlighted } from "../dom.js";
import { nothingFound } from "../hints.js";
import { saveRoute } from "../saving.js";
import { filtering, hasQuery, link, matching, pick, viewLink } from "../state.js";
import { heading, oneLine, start, withoutLeads } from "../titles.js";
import { facets } from "./facets.js";
import { menu, notice, pager, paging, pastTheEnd } from "./parts.js";

const MODELS = [["", "BM25"], ["sdm", "BM25 and proximity"], ["best", "Best, with related words"], ["ql", "Query likelihood"]];

const shownFields = (about) => [about.title, about.dates[0]].filter(Boolean);

async function item({ ask, about }, hit, hasScore) {
  const [named, date] = [about.title, about.dates[0]].map((field) => oneLine(hit.fields?.[field]));
  const title = named || heading(await start(ask, hit.id, 130));
  const leads = [title, date].filter((lead) => lead && lead.length < 500);
  const [best, second] = hit.snippets ?? [hit];
  let shown = await withoutLeads(ask, hit.id, best ?? {}, leads);
  const isBodyMatch = shown.highlights.length > 0 || !second;
  if (!isBodyMatch) shown = await withoutLeads(ask, hit.id, second, leads);
  return h("li",
    h("a.hit", { href: link({ doc: hit.id, at: (isBodyMatch ? best : second)?.start }), "data-result": true },
      h("h2", { dir: "auto" }, (title || (/^\d+$/.test(hit.id) ? `Document ${hit.id}` : hit.id)).slice(0, 200)),
      h("p.snippet", { dir: "auto" }, highlighted(shown.snippet, shown.highlights)),
    ),
    h("p.meta",
      title && h("bdi.id", hit.id),
      date && h("bdi", date.slice(0, 40)),
      hasScore && h("span.score", `score ${hit.score.toFixed(2)}`),
      h("a", { href: viewLink("similar", { like: hit.id }), "aria-label": `Similar to ${hit.id}` }, "Similar"),
    ),
  );
}

/** One page of what a route ranks, as a list. */
async function ranked(context, route, question, hasScore) {
  const pages = paging(context, 10);
  const found = await context.ask(route, { ...question, k: pages.size, offset: pages.offset, width: 230, snippets: 2 });
  const items = await Promise.all(found.hits.map((hit) => item(context, hit, hasScore)));
  return { pages, found, list: h("ol.hits", { start: pages.offset + 1 }, items) };
}

function orders({ state, about }) {
  const byDate = about.dates.flatMap((name) => [[`${name}:desc`, `${name}, newest first`], [name, `${name}, oldest first`]]);
  const others = [...new Set([about.title ?? [], about.labels, "id"].flat())];
  const sorts = [["", hasQuery(state) ? "Relevance" : "Collection order"], ...byDate, ...others.flatMap((name) => [name, [`${name}:desc`, `${name}, descending`]])];
  // A sort takes the place of a model.
  return [
    menu("Sort by", "sort", state.sort, sorts, (sort) => ({ sort, model: "" })),
    hasQuery(state) && menu("Model", "model", state.model, MODELS, (model) => ({ model, sort: "" })),
  ];
}

export async function hits(context) {
  const { state, about, count } = context;
  const question = { ...matching(state), sort: state.sort, model: hasQuery(state) ? state.model : "", show: shownFields(about) };
  const isWidened = question.model === "best";
  const { pages, found, list } = await ranked(context, "search", { ...question, total: isWidened ? 1 : "" }, hasQuery(state));
  if (!found.hits.length) return pages.page > 1 ? pastTheEnd() : nothingFound(context);
  return h("section.beside",
    facets(context),
    h("div",
      h("div.tools", orders(context), saveRoute(context, "hits", "search", question)),
      isWidened && h("p.hint", "This model also ranks documents that have only related words, so it lists more than are counted above."),
      list,
      pager(pages, found.hits.length, found.total ?? count.then((result) => result.documents), "document"),
    ),
  );
}

export async function similar(context) {
  const { state, about } = context;
  const question = { id: state.like, ...filtering(state), ...pick(state, ["stem", "in"]), show: shownFields(about) };
  const { pages, found, list } = await ranked(context, "similar", question, true);
  if (!found.hits.length) return pages.page > 1 ? pastTheEnd() : notice("No document is like this one");
  return h("section",
    h("div.tools",
      h("h2", "Documents like ", h("a", { href: link({ doc: state.like }) }, h("bdi", state.like))),
      saveRoute(context, "similar", "similar", question),
    ),
    list,
    pager(pages, found.hits.length, null),
  );
}
