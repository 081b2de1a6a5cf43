// The lines under the search box: the exact counts, and what is wrong with a query.

import { byId, counted, duration, fill, h } from "./dom.js";
import { freshLink } from "./state.js";

/** Whether the query is several words and no syntax, which many mean as a phrase. */
const isLooseWords = (q) => /^[\p{L}\p{N}\p{M}]+(\s+[\p{L}\p{N}\p{M}]+)+$/u.test(q) && !/\b(AND|OR|NOT|NEAR)\b/.test(q);

export function showCount({ documents, occurrences, micros }, state) {
  const q = state.q.trim();
  fill(
    byId("summary"),
    h("span.counts", h("b", counted(documents, "document")), occurrences != null && `, ${counted(occurrences, "occurrence")}`),
    h("span.time", `counted in ${duration(micros)}`),
    isLooseWords(q) && !state.regex && documents > 0 && h("a", { href: freshLink({ q: `"${q}"` }) }, "As a phrase"),
  );
}

export const showSummary = (text) => fill(byId("summary"), text);

export function clearFault() {
  fill(byId("fault"));
  byId("q").removeAttribute("aria-invalid");
}

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}${/[.?]$/.test(text) ? "" : "."}`;

/** Shows a refused query, with the place of a syntax error marked. */
export function showFault({ message, position }, { q, regex }) {
  const CONTEXT = 40;
  const part = (start, end) => [...q].slice(Math.max(start, 0), end).join("");
  const asWords = q.replace(/[\\"“”*?~/[\]()+=:-]/g, "\\$&").replace(/\b(AND|OR|NOT|NEAR)\b/g, '"$1"');
  fill(
    byId("fault"),
    h("p", sentence(message)),
    position != null && [
      h("code", part(position - CONTEXT, position), h("mark", part(position, position + 1) || " "), part(position + 1, position + CONTEXT)),
      !regex && h("a", { href: freshLink({ q: asWords }) }, "Search it as plain text"),
    ],
  );
  byId("q").setAttribute("aria-invalid", true);
}
