// The commonest values of some fields among the hits. Choosing one keeps or drops its documents.

import { fill, h, number } from "../dom.js";
import { adding, between, groupingName, groupName, only, PERIODS, valuesOf } from "../filters.js";
import { sentence } from "../notices.js";
import { freshLink, go, viewLink } from "../state.js";

const FIELDS = 4;
const VALUES = 6;
const DATES = 12;
const DECADES = 40;

function facet(context, by, values, shown, more) {
  const row = ({ value, documents }) =>
    h("li",
      h("a", { href: freshLink(only(context, by, value)) }, h("bdi", groupName(context.about, by, value)), h("span.value", number(documents))),
      h("a.not", { href: freshLink(only(context, by, value, "!=")), title: "Leave these out", "aria-label": `${by} is not ${value}` }, "≠"),
    );
  const all = values.length > shown && h("a.all", { href: viewLink("groups", { by }), "aria-label": `All values of ${by}` }, "All values");
  return values.length > 0 && h("section.facet", h("h2", h("bdi", groupingName(context.about, by))), h("ul", values.slice(0, shown).map(row)), all, more);
}

function range({ state }, field, example) {
  const ends = ["From", "To"].map((end) => h("input", { type: "text", "aria-label": `${end} date`, placeholder: end, title: `A date such as ${example}` }));
  const onsubmit = (event) => {
    event.preventDefault();
    if (ends.some((end) => end.value.trim())) go(freshLink(adding(state, "where", between(field, ...ends.map((end) => end.value)))));
  };
  return h("form.range", { onsubmit }, ends, h("button", "Go"));
}

/** The finest periods of which the hits have only a few. */
async function dates(context, field) {
  const groupings = PERIODS.map((period) => `${field}:${period}`);
  const lists = await valuesOf(context.state, groupings, DECADES + 1, context.signal);
  const finest = Math.max(lists.findLastIndex((values) => values.length <= DATES), 0);
  const values = lists[finest].sort((a, b) => (a.value < b.value ? -1 : 1));
  return facet(context, groupings[finest], values, DECADES, range(context, field, values[0]?.value));
}

async function labels(context, fields) {
  const lists = await valuesOf(context.state, fields, VALUES + 1, context.signal);
  return fields.map((field, index) => facet(context, field, lists[index], VALUES));
}

/** It fills itself later, since the hits should not wait for a count of them all. */
export function facets(context) {
  const [date, fields] = [context.about.dates[0], context.about.labels.slice(0, FIELDS)];
  if (!date && !fields.length) return null;
  const body = h("div");
  const failed = (error) => h("p.warning", sentence(`not counted: ${error.message}`));
  const parts = [date && dates(context, date), fields.length > 0 && labels(context, fields)];
  Promise.all(parts.map((part) => part && part.catch(failed))).then((all) => fill(body, all));
  return h("details.facets", { open: innerWidth > 800 }, h("summary", "Narrow by field"), body);
}
