// Filters: those that keep one group, the form that adds any other, and the chips that remove them.

import { ask } from "./api.js";
import { byId, fill, h } from "./dom.js";
import { current, FILTERS, freshLink, matching } from "./state.js";

export const PERIODS = ["decade", "year", "month", "day"];

/** The field and the period of a grouping such as `date:year`. A field that has that whole name wins. */
export function periodOf(about, by) {
  const [, field, period] = /^(.+):(\w+)$/s.exec(by) ?? [];
  return PERIODS.includes(period) && !about.fields.some(({ name }) => name === by) ? { field, period } : null;
}

/** A grouping, and one of its groups, as a reader would say them. */
export const groupingName = (about, by) => (periodOf(about, by) ? by.replace(/:(\w+)$/, ", by $1") : by);
export const groupName = (about, by, value) => (value == null ? "(none)" : periodOf(about, by)?.period === "decade" ? `${value}s` : value);

export const adding = (state, name, filter) => ({ [name]: [...new Set([...state[name], filter])] });

export const removing = (state, name, filter) => ({ [name]: state[name].filter((other) => other !== filter) });

/** The changes that keep one group, or with `!=` all the others. No filter names the documents that have no readable date, or a field with `=` in its name. */
export function only({ state, about }, by, value, sign = "=") {
  const isPeriod = periodOf(about, by);
  if (by.includes("=")) return false;
  if (value == null) return !isPeriod && adding(state, "where", `${by}!=*`);
  // An exact filter tells `007` from `7`, as groups do.
  return adding(state, isPeriod ? "where" : "where-exact", `${by}${sign}${value}`);
}

/** A filter for the values from one to another. Either can be empty. */
export const between = (field, ...ends) => `${field}=${ends.map((end) => end.trim()).join("..")}`;

/** The commonest values of each of some fields among the matches. */
export async function valuesOf(state, fields, most, signal) {
  const { facets = {} } = await ask("search", { ...matching(state), k: 0, facet: fields, "facet-values": most }, signal);
  return fields.map((field) => (Object.hasOwn(facets, field) ? facets[field] : []));
}

const [field, sign, value, end] = ["field", "sign", "value", "end"].map((part) => byId(`filter-${part}`));
let offered = [];
let asking;

async function offerValues() {
  asking?.abort();
  const { signal } = (asking = new AbortController());
  // Any value can still be typed when none is on offer.
  const [values] = await valuesOf(current(), [field.value], 1000, signal).catch(() => [[]]);
  if (signal.aborted) return;
  offered = values.map((it) => it.value);
  fill(byId("filter-values"), offered.map((text) => h("option", { value: text })));
  value.placeholder = offered[0]?.slice(0, 40) ?? "";
}

export function setUp(search) {
  field.addEventListener("change", offerValues);
  value.addEventListener("focus", offerValues);
  sign.addEventListener("change", () => {
    end.hidden = byId("filter-to").hidden = value.required = sign.value !== "..";
  });
  byId("options").addEventListener("submit", (event) => {
    event.preventDefault();
    const isRange = sign.value === "..";
    const filter = isRange ? between(field.value, value.value, end.value) : `${field.value}${sign.value}${value.value}`;
    search(adding(current(), !isRange && offered.includes(value.value) ? "where-exact" : "where", filter));
    value.value = end.value = "";
  });
}

/** A link that takes back a choice. */
export const chip = (text, changes) => h("a.chip", { href: freshLink(changes), "aria-label": `Remove ${text}` }, h("bdi", text), h("span", "×"));

export const chips = (state) => FILTERS.map((name) => state[name].map((filter) => chip(filter, removing(state, name, filter))));
