// The best documents, each with the passages that show why.

import { fill, h, highlighted } from "../dom.js";
import { link, matching } from "../state.js";
import { fetchHeading, oneLine, titleField } from "../titles.js";
import { nothingFound, pager, paging, pastTheEnd } from "./parts.js";

export async function hits(context) {
  const { state, about, ask, count, signal } = context;
  const pages = paging(context, 10);
  const show = titleField(about);
  const found = await ask("search", { ...matching(state), k: pages.size, offset: pages.offset, width: 200, show });
  if (!found.hits.length) return pages.page > 1 ? pastTheEnd() : nothingFound(context);

  const item = (hit) => {
    const title = h("a", { href: link({ doc: hit.id, at: hit.start }), "data-result": true, dir: "auto" }, hit.id);
    const id = h("bdi.id");
    const name = (text) => text && [fill(title, text), fill(id, hit.id)];
    if (show) name(oneLine(hit.fields?.[show]).slice(0, 200));
    // The id serves until the heading comes, and for good if it does not.
    else fetchHeading(hit.id, signal).then(name, () => {});
    return h("li",
      h("h2", title, id, h("span.score", { title: "BM25 score" }, hit.score.toFixed(2))),
      h("p.snippet", { dir: "auto" }, highlighted(hit.snippet ?? "", hit.highlights ?? [])),
    );
  };
  return h("section",
    h("ol.hits", { start: pages.offset + 1 }, found.hits.map(item)),
    pager(pages, found.hits.length, count.then((result) => result?.documents), "document"),
  );
}
