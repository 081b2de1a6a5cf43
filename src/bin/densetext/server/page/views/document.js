// One document, with a step from each match to the next. A long one is read in parts.

import { counted, fill, h, highlighted, number } from "../dom.js";
import { encode, go, hasQuery, link, matching, viewLink, whole } from "../state.js";
import { heading, oneLine } from "../titles.js";

/** The bytes that are read on each side of the place that is asked for. */
const REACH = 1 << 17;

/** Joins lines that were wrapped for a wider screen. Every byte stays at its offset. */
const unwrapped = (text) => text.replace(/\r?\n(?<=^.{55,100}\r?\n)(?=\S)/gm, (end) => " ".repeat(end.length));

/** An excerpt's text, and for each of its occurrences the `<mark>` that it is in. */
function markUp({ text, marks }) {
  const ranges = [];
  const owners = marks.map(({ highlight: [start, end] }) => {
    const last = ranges.at(-1);
    if (last && start < last[1]) last[1] = Math.max(last[1], end);
    else ranges.push([start, end]);
    return ranges.length - 1;
  });
  const nodes = highlighted(innerWidth < 640 ? unwrapped(text) : text, ranges);
  const matches = marks.map(({ start }, index) => ({ start, element: nodes[2 * owners[index] + 1] }));
  return { element: h("span", nodes), matches };
}

export async function documentView({ state, about, ask }) {
  const at = whole(state.at, 0);
  const read = (start, end, show) => ask("excerpt", { ...matching(state), id: state.doc, range: `${Math.max(start, 0)}..${end}`, show });
  const stored = new Set([about.title ?? [], about.fields.filter((field) => !field.searched).map((field) => field.name)].flat());
  const part = await read(at - REACH, at + REACH, [...stored].slice(0, about.limits.values));
  let [first, last] = [part, part];
  let { element, matches } = markUp(part);
  let chosen = -1;

  const text = h("div.text", { dir: "auto" }, element);
  const counter = h("span.counter", { role: "status" });
  const steps = [
    h("button", { id: "previous-match", onclick: () => step(-1), "data-keys": "k p N", "aria-label": "Previous match", title: "Previous match (k)" }, "↑"),
    h("button", { id: "next-match", onclick: () => step(1), "data-keys": "j n", "aria-label": "Next match", title: "Next match (j)" }, "↓"),
  ];
  const earlier = h("button.more", { onclick: () => extend(true) }, "Show earlier text");
  const later = h("button.more", { onclick: () => extend(false) }, "Show later text");

  function update() {
    earlier.hidden = first.start === 0;
    later.hidden = last.end == null;
    const total = part.occurrences;
    fill(counter, chosen >= 0 ? `${number(first.earlier + chosen + 1)} of ${number(total)}` : total ? counted(total, "occurrence") : "No match here");
  }

  function choose(index) {
    matches[chosen]?.element.classList.remove("current");
    chosen = index;
    const { element } = matches[chosen];
    element.classList.add("current");
    const { top, bottom } = element.getBoundingClientRect();
    if (top < 80 || bottom > innerHeight - 90) element.scrollIntoView({ block: "center" });
    update();
  }

  function step(by) {
    const outside = by > 0 ? last.next : first.previous;
    let index = chosen < 0 && by < 0 ? matches.length - 1 : chosen + by;
    if (!matches[index] && outside != null) return go(link({ at: outside }), { replace: true });
    if (!matches[index] && matches.length < part.occurrences) return;
    index = (index + matches.length) % matches.length;
    choose(index);
    history.replaceState(history.state, "", link({ at: matches[index].start }));
  }

  async function extend(isEarlier) {
    const button = isEarlier ? earlier : later;
    button.disabled = true;
    try {
      const more = await (isEarlier ? read(first.start - REACH, first.start) : read(last.end, last.end + REACH));
      const added = markUp(more);
      const height = text.offsetHeight;
      if (isEarlier) {
        const top = scrollY;
        text.prepend(added.element);
        scrollTo(0, top + text.offsetHeight - height);
        chosen += chosen < 0 ? 0 : added.matches.length;
        [first, matches] = [more, added.matches.concat(matches)];
      } else {
        text.append(added.element);
        [last, matches] = [more, matches.concat(added.matches)];
      }
      update();
    } catch (error) {
      fill(button, `Try again: ${error.message}`);
    }
    button.disabled = false;
  }

  const results = link({ doc: "", at: "" });
  const leave = (event) => {
    if (history.state?.from == null || new URLSearchParams(history.state.from).has("doc")) return;
    // Going back also restores the place in the list.
    event.preventDefault();
    history.back();
  };
  const { [about.title]: named, ...others } = part.fields ?? {};
  const title = oneLine(named).slice(0, 300) || (part.start === 0 && heading(part.text));
  const facts = Object.entries(others).map(([name, value]) => [name, oneLine(value)]).filter(([, value]) => value && value !== state.doc);
  const fact = ([name, value]) => h("div", h("dt", name), h("dd", { dir: "auto" }, value.length > 300 ? `${value.slice(0, 300)}…` : value));
  const onshown = () => {
    const index = matches.findIndex((match) => match.start >= at);
    if (matches.length) choose(index < 0 ? matches.length - 1 : index);
    else update();
  };
  return h("article.document", { onshown },
    h("div.stepper",
      h("a", { href: results, onclick: leave, "data-keys": "Escape" }, "‹ Back"),
      h("bdi.id", state.doc),
      h("a.source", { href: viewLink("similar", { like: state.doc }) }, "Similar"),
      h("a.source", { href: `api/document${encode({ id: state.doc })}`, title: "The whole record, with every field" }, "JSON"),
    ),
    // These stay on one spot of the screen, whatever scrolls or is drawn anew.
    hasQuery(state) && h("div.steps", counter, part.occurrences > 0 && steps),
    title && h("h1", { dir: "auto" }, title),
    facts.length > 0 && h("dl.facts", facts.map(fact)),
    earlier,
    part.text.trim() || part.end != null ? text : h("p.note", "This document has no text."),
    later,
  );
}
