// Finds something better than its id to call a document by.

import { ask } from "./api.js";

const TITLE_FIELDS = ["title", "headline", "subject", "head", "hl", "name"];

/** The field of the database that holds titles, if it has one. */
export function titleField(about) {
  const named = (wanted) => about.fields.find((field) => field.name.toLowerCase() === wanted);
  return TITLE_FIELDS.map(named).find(Boolean)?.name;
}

/** A stored value as one line. */
export function oneLine(value) {
  const text = (one) => (typeof one === "string" ? one : JSON.stringify(one));
  return [value ?? []].flat().map(text).join(", ").replace(/\s+/g, " ").trim();
}

/** A short first line that stands apart, as in an article or a Markdown file. */
export const heading = (text) => /^\s*(?:#+ )?(\S.{0,119}?)[ \t]*\r?\n\s*\n/u.exec(text)?.[1];

export async function fetchHeading(id, signal) {
  return heading((await ask("excerpt", { id, range: "0..130" }, signal)).text);
}
