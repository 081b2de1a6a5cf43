// Finds something better than its id to call a document by, and keeps that out of its snippet.

import { bytesOf } from "./dom.js";

/** A snippet that starts later than this, in bytes, is past any title. */
const HEAD = 4096;

/** A stored value as one line. */
export function oneLine(value) {
  const text = (one) => (typeof one === "string" ? one : JSON.stringify(one));
  return [value ?? []].flat().map(text).join(", ").replace(/\s+/g, " ").trim();
}

/** A short first line that stands apart, as in an article or a Markdown file. A greeting or a note in brackets is none. */
export const heading = (text) => /^\s*(?:#+ )?([^\s[].{0,119}?)(?<![:,\s])[ \t]*\r?\n\s*\n/u.exec(text)?.[1];

/** The text of a document, at least up to a byte. A hit does without it if it does not come. */
export const start = (ask, id, end) => ask("excerpt", { id, range: `0..${end}` }).then(({ text }) => text, () => "");

/** A snippet without the `leads` that its document starts with, which are its title, its date, or both. */
export async function withoutLeads(ask, id, { snippet = "", highlights = [], start: offset }, leads) {
  const text = offset <= HEAD && leads.length ? await start(ask, id, offset + 130) : "";
  const at = text.indexOf(snippet.slice(0, 30));
  const escaped = (lead) => lead.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&").replaceAll(" ", "\\s+");
  // Each goes only once, since a text can start with the words of its title.
  const [first, second = "(?!)"] = leads.map((lead) => `${escaped(lead)}(?:\\s+|$)`);
  const leading = at >= 0 && first && new RegExp(`^[\\s\\p{Cc}#]*(?:${first}(?:${second})?|${second}(?:${first})?)`, "u").exec(text);
  const cut = leading ? Math.max(leading[0].length - at, 0) : 0;
  const bytes = bytesOf(snippet.slice(0, cut));
  return { snippet: snippet.slice(cut), highlights: highlights.filter(([, end]) => end > bytes).map((range) => range.map((at) => Math.max(at - bytes, 0))) };
}
