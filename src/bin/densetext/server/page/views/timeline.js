// The rates of several queries over time, as a chart and as a table.

import { counted, decimal, h } from "../dom.js";
import { chip, groupingName, groupName, only, periodOf } from "../filters.js";
import { nothingFound } from "../hints.js";
import { action, download, saveRows } from "../saving.js";
import { freshLink, go, matching, viewLink } from "../state.js";
import { chart, placeOf, STROKES } from "./chart.js";
import { fittingPeriod, periods } from "./groups.js";
import { figure, menu, notice, pager, paging, refused, table } from "./parts.js";

const ROWS = 100;
const COLUMNS = ["query", "group", "documents", "occurrences", "words", "per_million", "total_documents"];

function comparing({ also }) {
  const input = h("input", { id: "also", type: "text", "aria-label": "Another query", placeholder: "Another query", required: true, autocomplete: "off" });
  const onsubmit = (event) => {
    event.preventDefault();
    if (input.value.trim()) go(freshLink({ also: [...new Set([...also, input.value])] }));
  };
  const form = also.length + 1 < STROKES.length ? h("form.group", { onsubmit }, input, h("button", "Compare")) : h("span", `A chart has at most ${STROKES.length} queries.`);
  return [form, also.map((q) => chip(q, { also: also.filter((other) => other !== q) }))];
}

export async function timeline(context) {
  const { state, about, ask, count } = context;
  if (!about.dates.length && !periodOf(about, state.by)) return notice("These documents have no dates", "A timeline needs a field that holds them.");
  const by = periodOf(about, state.by) ? state.by : await fittingPeriod(context, about.dates[0]);
  const { period } = periodOf(about, by);
  const queries = [state.q, ...state.also.filter((q) => q.trim())].slice(0, STROKES.length);
  const tools = h("div.tools", menu("Time", "by", by, periods(about)), comparing(state));
  let lists;
  try {
    lists = await Promise.all(queries.map((q) => ask("count", { ...matching({ ...state, q }), by, k: about.limits.rows })));
  } catch (error) {
    return h("section", tools, await refused(context, "This timeline cannot be made", error));
  }
  const placed = (groups) => groups.map((it) => ({ ...it, place: placeOf(it.group, period), rate: it.per_million })).filter((it) => it.place != null && it.words > 0);
  const series = lists.map((groups, index) => ({ query: queries[index], points: placed(groups).sort((a, b) => a.place - b.place) }));
  const { points } = series[0];
  if (!points.length) return (await count).documents ? h("section", tools, notice(`No document has a date that tells its ${period}`)) : nothingFound(context);

  const saveChart = () => download("timeline.svg", "image/svg+xml", new XMLSerializer().serializeToString(chart(series, period, 900, "#fff")));
  const row = ({ group }, index) => {
    const cell = ({ query, points }) => {
      const { rate, occurrences } = points[pages.offset + index];
      return [decimal(rate, 1), " (", figure(occurrences, viewLink("concordance", { q: query, ...only(context, by, group) })), ")"];
    };
    return { label: groupName(about, by, group), cells: series.map(cell) };
  };
  const pages = paging(context, ROWS, points.length + ROWS - 1);
  const shown = points.slice(pages.offset, pages.offset + ROWS);
  const undated = lists[0].filter(({ group }) => placeOf(group, period) == null).reduce((sum, group) => sum + group.total_documents, 0);
  return h("section.timeline",
    tools,
    chart(series, period, Math.min(document.body.clientWidth - 30, 890)),
    h("div.tools",
      h("p", "A line breaks where the collection has no text. ", undated > 0 && `Left out: ${counted(undated, "document")} with no ${period}. `, "The table has the rates, and the occurrences in brackets."),
      action("Save as SVG", saveChart),
      saveRows("timeline", COLUMNS, lists.flat()),
    ),
    table([groupingName(about, by), ...queries], shown.map(row)),
    pager(pages, shown.length, points.length, period),
  );
}
