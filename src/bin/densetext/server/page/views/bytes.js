// Where the database's bytes go, drawn to the scale of its input.

import { counted, h, number, percent, size } from "../dom.js";
import { saveRows } from "../saving.js";
import { tile } from "./parts.js";

/** The parts that have a colour of their own, and what every part holds. */
const COLOURED = ["text", "postings", "vocabulary", "terms", "pairs", "fields"];
const MEANINGS = {
  text: "every document, coded word by word",
  postings: "which documents and blocks hold each word",
  vocabulary: "the word or separator behind each codeword",
  terms: "the dictionary in which queries look words up",
  pairs: "a filter of neighbouring words, which spares scans",
  stems: "which words share a stem",
  blocks: "where each block starts",
  fields: "stored values and their columns, and where each field lies",
  documents: "where each document starts, and its length",
  ids: "the documents' ids",
  checksums: "checksums, and the table of parts",
  deletions: "which documents are deleted",
  manifest: "the files of this commit",
};

export async function bytes({ ask }) {
  const stats = await ask("stats");
  const { total_bytes: total, input_bytes: input } = stats;
  const parts = Object.entries(stats.sections).filter(([, bytes]) => bytes > 0).sort((a, b) => b[1] - a[1]);
  const colour = (name) => `var(--part-${COLOURED.indexOf(name) + 1})`;
  const slice = ([name, bytes]) =>
    h("i", { "--bytes": bytes / total, "--colour": colour(name), title: `${name}: ${size(bytes)}` }, bytes > Math.max(total, input) / 9 && name);
  const strip = (label, bytes, slices) =>
    h("div.strip", h("p", label, " ", h("b", size(bytes))), h("div", { "--share": bytes / Math.max(total, input) }, slices));
  const row = ([name, bytes]) =>
    h("tr",
      h("th", h("i.swatch", { "--colour": colour(name) }), name),
      h("td.meaning", MEANINGS[name]),
      h("td", size(bytes)),
      h("td", percent(bytes, total)),
      input > 0 && h("td", percent(bytes, input)),
    );
  const layout = `${stats.compact ? "shared blocks" : "blocks"} of about ${size(stats.block_size)}`;
  return h("section",
    h("div.tiles",
      tile(size(total), "on disk, text and index"),
      input > 0 && tile(percent(total, input), "of the input's size"),
      stats.words > 0 && tile((stats.sections.text / stats.words).toFixed(2), "bytes of text for each word"),
    ),
    h("div.strips", { role: "img", "aria-label": `The database has ${size(total)}, and its input ${size(input)}.` },
      input > 0 && strip("The input", input, h("i.input", { "--bytes": 1 })),
      strip("The database", total, parts.map(slice)),
    ),
    h("div.tools", saveRows("sizes", ["part", "bytes"], parts.map(([part, bytes]) => ({ part, bytes })))),
    h("table.sizes",
      h("thead", h("tr", h("th", "Part"), h("th.meaning", "Holds"), h("th", "Size"), h("th", "Of total"), input > 0 && h("th", "Of input"))),
      h("tbody", parts.map(row)),
    ),
    h("p.note",
      `${counted(stats.documents, "document")} in ${counted(stats.segments, "segment")}, with ${layout}. `,
      stats.deleted_documents > 0 && `The text of ${number(stats.deleted_documents)} deleted ones stays until the database is compacted.`,
    ),
  );
}
