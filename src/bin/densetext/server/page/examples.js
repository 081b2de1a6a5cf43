// The query language by example, in the words of this database. Each example is a link that finds something.

import { ask } from "./api.js";
import { h } from "./dom.js";
import { encode } from "./state.js";

const words = (phrase) => (phrase.includes(" ") ? phrase.split(" ") : [...phrase]);

function examples({ pairs: [pair = "river otter", other = "sea lion"], triples: [triple = "in the river"], fields, title }) {
  const [a, b] = words(pair.toLowerCase());
  const c = words(other.toLowerCase()).findLast((word) => word !== a && word !== b) ?? b;
  const [first, , last] = words(triple.toLowerCase());
  const letters = [...(b.length > a.length ? b : a)];
  const searched = fields.filter((field) => field.searched && /^\w+$/.test(field.name)).map((field) => field.name);
  return [
    [`${a} ${b}`, "either word"],
    [`"${a} ${b}"`, "a phrase"],
    [`+${a} +${b} -${c}`, "required and excluded words"],
    [`"${first} * ${last}"`, "any one word between"],
    [`${a} AND (${b} OR ${c})`, "AND, OR, NOT and groups"],
    [`"${b} ${a}"~2`, "a phrase, give or take two places"],
    [`${b} NEAR/5 ${a}`, "at most five words between"],
    letters.length > 3 && [`${letters.slice(0, 4).join("")}*`, "wildcards: * and ?"],
    letters.length > 3 && [`${letters.with(1, letters[2]).with(2, letters[1]).join("")}~1`, "up to one typo"],
    [`/${a}|${c}/`, "a pattern for one word"],
    [`="${pair}"`, "exact, with case and punctuation"],
    searched.length > 1 && [`${searched.includes(title) ? title : searched.at(-1)}:${b}`, "in one field"],
    [String.raw`\b\d{4}\b`, "a regular expression, under Options", { regex: 1 }],
  ].filter(Boolean);
}

export async function syntax(about, signal) {
  const row = async ([q, meaning, flags]) => {
    // Counting a regular expression would read the whole text.
    const finds = flags || (await ask("count", { q, documents: 1 }, signal).catch(() => ({}))).documents > 0;
    return h("div", h("dt", { dir: "auto" }, finds ? h("a", { href: encode({ q, ...flags }) }, q) : q), h("dd", meaning));
  };
  return h("dl.syntax", await Promise.all(examples(about).map(row)));
}

export const syntaxHelp = async (about, signal) => h("section.examples", h("h2", "What you can ask"), await syntax(about, signal));
