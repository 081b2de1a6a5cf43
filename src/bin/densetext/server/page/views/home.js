// With no query: what the database holds, and how to ask it.

import { h, number, percent, size } from "../dom.js";
import { syntaxHelp } from "../examples.js";
import { viewLink } from "../state.js";
import { tile } from "./parts.js";

export async function home({ ask, about, signal }) {
  const [stats, help] = await Promise.all([ask("stats"), syntaxHelp(about, signal)]);
  return h("section.home",
    h("div.tiles",
      tile(number(stats.documents), stats.documents === 1 ? "document" : "documents"),
      tile(number(stats.words), "words"),
      tile(size(stats.total_bytes), "on disk, text and index"),
      stats.input_bytes > 0 && tile(percent(stats.total_bytes, stats.input_bytes), "of the input's size"),
    ),
    help,
    h("p.note", "Case and accents are ignored unless Exact is on. Every count is exact. You can also ", h("a", { href: viewLink("hits") }, "browse all the documents"), "."),
  );
}
