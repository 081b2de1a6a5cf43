// Every occurrence on a line of its own, with the matches in one column.

import { counted, h } from "../dom.js";
import { freshLink, link, matching, whole } from "../state.js";
import { choices, nothingFound, pager, paging, pastTheEnd } from "./parts.js";

const LINES = 50;
const RIGHT_TO_LEFT = /[\p{Script=Arabic}\p{Script=Hebrew}]/u;

const words = (text) => text.toLowerCase().match(/[\p{L}\p{N}\p{M}]+/gu) ?? [];
const SORT_KEYS = new Map([
  ["left", (line) => words(line.left).reverse().join(" ")],
  ["right", (line) => words(line.right).join(" ")],
]);

export async function concordance(context) {
  const { state, ask, count } = context;
  const pages = paging(context, LINES);
  const seed = whole(state.seed);
  const which = seed == null ? { k: LINES, offset: pages.offset } : { sample: LINES, seed };
  const lines = await ask("grep", { ...matching(state), width: 100, ...which });
  if (!lines.length) return pages.page > 1 ? pastTheEnd() : nothingFound(context);

  const key = SORT_KEYS.get(state.sort);
  if (key) lines.sort((a, b) => key(a).localeCompare(key(b)));
  const squeezed = (text) => text.replace(/\s+/g, " ");
  const row = (line, index) =>
    h("a.line", { href: link({ doc: line.id, at: line.start }), "data-result": true, dir: RIGHT_TO_LEFT.test(line.match) && "rtl" },
      h("bdi.id", { title: line.id, class: line.id === lines[index - 1]?.id && "id again" }, line.id),
      h("span.left", h("span", squeezed(line.left))),
      h("span.right", h("mark", squeezed(line.match)), squeezed(line.right)),
    );
  const sample = seed == null ? "1" : state.seed;
  return h("section.wide",
    h("div.tools",
      choices("Show", "seed", seed == null ? "" : sample, [["", "All, in order"], [sample, "A random sample"]]),
      choices("Sort these by", "sort", key ? state.sort : "", [["", "Place"], ["left", "Left"], ["right", "Right"]]),
    ),
    h("div.concordance", lines.map(row)),
    seed == null
      ? pager(pages, lines.length, count.then((result) => result?.occurrences), "occurrence")
      : h("nav.pager",
          h("span.place", `A sample of ${counted(lines.length, "occurrence")}`),
          h("span.pages", h("a", { href: freshLink({ seed: seed + 1 }), "data-keys": "ArrowRight" }, "Draw another ›")),
        ),
  );
}
