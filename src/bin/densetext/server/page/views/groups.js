// A query's counts for each value of a field.

import { counted, h, number } from "../dom.js";
import { sentence } from "../notices.js";
import { freshLink, go, matching } from "../state.js";
import { titleField } from "../titles.js";
import { bar, choices, nothingFound, notice } from "./parts.js";

const SHOWN = 60;
const PERIOD = /:(year|month|day)$/;
const IS_DATE = /date|time|created|published|updated/i;
const MEASURES = [["", "Documents"], ["occurrences", "Occurrences"], ["per_million", "Per million"]];

/** A filter that keeps one value. Nothing in the value is taken for a pattern or a range. */
const only = (field, value) => `${field}=${value.replace(/[*?[{\\]/g, "\\$&").replaceAll("..", "\\.\\.")}`;

/** The groupings on offer, with the likeliest first. */
function groupings(about) {
  const names = about.fields.map((field) => field.name);
  const dates = names.filter((name) => IS_DATE.test(name)).flatMap((name) => ["year", "month", "day"].map((period) => `${name}:${period}`));
  // Searched text and ids make a group of every document.
  const isLabel = ({ name, searched }) => !searched && !/(^|_|doc|new|old)(id|no)$/i.test(name);
  const labels = about.fields.filter(isLabel).map((field) => field.name);
  return [...new Set([...dates, ...labels, titleField(about) ?? "id", "id"])];
}

export async function groups(context) {
  const { state, about, ask, count } = context;
  const offered = groupings(about);
  const by = state.by || offered[0];
  const [measure] = MEASURES.find(([name]) => name === state.sort) ?? MEASURES[0];
  const option = (name) => h("option", { value: name, selected: name === by }, name.replace(PERIOD, ", by $1"));
  const tools = h("div.tools",
    h("label.choices", "Group by", h("select", { onchange: ({ target }) => go(freshLink({ by: target.value })) }, [...new Set([...offered, by])].map(option))),
    choices("Count", "sort", measure, MEASURES),
  );
  let all;
  try {
    all = await ask("count", { ...matching(state), by });
  } catch (error) {
    // If the query itself is sound, it is the field that is at fault, and another can be chosen.
    if (!error.status || !(await count)) throw error;
    return h("section", tools, notice("These groups cannot be made", error.message));
  }
  if (!all.some((group) => group.documents)) return nothingFound(context);

  const value = (group) => group[measure || "documents"];
  const isTimeline = PERIOD.test(by);
  const found = all.filter((group) => group.documents || isTimeline);
  const shown = isTimeline ? found : found.sort((a, b) => value(b) - value(a)).slice(0, SHOWN);
  const most = Math.max(...shown.map(value));
  const row = (group) => {
    const title = `${number(group.documents)} of ${counted(group.total_documents, "document")}, ${counted(group.occurrences, "occurrence")}`;
    const leadsOn = group.group != null && group.documents > 0;
    const href = leadsOn && freshLink({ view: "", where: [...state.where, only(by.replace(PERIOD, ""), group.group)] });
    return bar(group.group ?? "(none)", Math.round(value(group) * 10) / 10, most, { href, title, "data-result": leadsOn });
  };
  const isCut = all.length === about.limits.k && (isTimeline || all.at(-1).documents > 0);
  const extent = (shown.length < found.length ? `The largest ${shown.length} of ` : "") + (isCut ? "the first " : "");
  return h("section",
    tools,
    h("div.chart.groups", shown.map(row)),
    h("p.note", sentence(`${extent}${counted(found.length, "group")}. Choose one to see its documents`)),
  );
}
