// A query's counts for each value of a field.

import { decimal, h } from "../dom.js";
import { groupingName, groupName, only, periodOf, PERIODS } from "../filters.js";
import { nothingFound } from "../hints.js";
import { saveRoute } from "../saving.js";
import { hasQuery, matching, viewLink } from "../state.js";
import { figure, menu, pager, paging, pastTheEnd, refused, table } from "./parts.js";

const ROWS = 100;
const ORDERS = [["documents", "Most documents"], ["occurrences", "Most occurrences"], ["per_million", "Highest rate"], ["all", "Every group, in order"]];

/** The groupings by the periods of dates, each with its label. */
export const periods = (about) => about.dates.flatMap((name) => PERIODS.map((period) => [`${name}:${period}`, groupingName(about, `${name}:${period}`)]));

/** The coarsest grouping of a field's dates that has enough groups to show a trend. */
export async function fittingPeriod({ ask }, field) {
  const sizes = await Promise.all(PERIODS.map((period) => ask("count", { by: `${field}:${period}`, order: "documents", k: 0 }).then(({ rows }) => rows, () => 0)));
  return `${field}:${PERIODS.find((_, index) => sizes[index] >= [15, 5, 4, 0][index])}`;
}

export async function groups(context) {
  const { state, about, ask, count } = context;
  const by = state.by || (about.dates.length ? await fittingPeriod(context, about.dates[0]) : (about.labels[0] ?? "id"));
  const fields = new Set([...about.labels, ...about.dates, about.title ?? "id", ...about.fields.filter((it) => !it.searched).map((it) => it.name), "id"]);
  const orders = ORDERS.filter(([name]) => hasQuery(state) || ["documents", "all"].includes(name));
  const usual = periodOf(about, by) ? "all" : by === "id" && hasQuery(state) ? "occurrences" : "documents";
  const order = orders.find(([name]) => name === state.sort)?.[0] ?? usual;
  const question = { ...matching(state), by, order: order === "all" ? "" : order };
  const menus = [menu("Group by", "by", by, [...periods(about), ...fields]), menu("Show", "sort", order, orders)];
  const pages = paging(context, ROWS, Infinity);
  let shown;
  try {
    shown = await ask("count", { ...question, k: ROWS, offset: pages.offset });
  } catch (error) {
    return h("section", h("div.tools", menus), await refused(context, "These groups cannot be made", error));
  }
  if ((await count).documents === 0) return nothingFound(context);
  if (!shown.length) return pastTheEnd();

  const row = (group) => {
    const isPair = Array.isArray(group.group);
    const kept = !isPair && only(context, by, group.group);
    const [documents, occurrences] = [["documents", "hits"], ["occurrences", "concordance"]].map(([name, view]) => figure(group[name], kept && viewLink(view, kept)));
    return {
      label: [group.group].flat().map((value) => groupName(about, by, value)).join(" · "),
      cells: hasQuery(state) ? [documents, occurrences, decimal(group.per_million, 1)] : [documents, figure(group.words)],
      height: group[order !== "all" ? order : hasQuery(state) ? "per_million" : "documents"],
    };
  };
  return h("section.groups",
    h("div.tools", menus, saveRoute(context, "groups", "count", question)),
    table([groupingName(about, by), "Documents", ...(hasQuery(state) ? ["Occurrences", "Per million words"] : ["Words"])], shown.map(row)),
    pager(pages, shown.length, shown.rows, "group"),
  );
}
