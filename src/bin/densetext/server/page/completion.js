// Offers endings for the word at the caret. In an open phrase, they are the words that come next.

import { ask } from "./api.js";
import { byId, fill, h, number } from "./dom.js";
import { current } from "./state.js";

const SHOWN = 8;
const input = byId("q");
const list = byId("completions");

let offers = [];
let chosen = -1;
let asking;
/** The words after the last phrase that was asked about, which serve while one word is typed. */
let followers = {};

/** What is being typed: a word's start, and the plain words of the open phrase before it. */
function context() {
  const before = input.value.slice(0, input.selectionEnd);
  const after = input.value.slice(input.selectionEnd);
  const [, prefix = ""] = /(?:^|[\s"“(+=:-])([\p{L}\p{N}\p{M}]*)$/u.exec(before) ?? [];
  const lead = before.slice(0, before.length - prefix.length);
  const isOpen = lead.replace(/\\./g, "").split(/["“”]/).length % 2 === 0;
  const phrase = isOpen ? /["“]([^"“”]*\S)\s+$/.exec(lead)?.[1] : undefined;
  const isAtWordEnd = !/^[\p{L}\p{N}\p{M}]/u.test(after) && !/^(AND|OR|NOT|NEAR)$/.test(prefix);
  return isAtWordEnd ? { lead, prefix, phrase, after } : {};
}

async function candidates({ prefix = "", phrase }, signal) {
  const { exact, in: fields } = current();
  if (phrase) {
    const question = { q: `"${phrase} "`, exact, in: fields, k: 1000 };
    const key = JSON.stringify(question);
    if (followers.key !== key) followers = { key, words: await ask("next", question, signal) };
    const start = exact ? prefix : prefix.toLowerCase();
    const fitting = followers.words.filter(({ word }) => word.startsWith(start));
    if (fitting.length || !prefix) return fitting;
  }
  if (prefix.length < 2) return [];
  const terms = await ask("terms", { q: `${prefix}*`, exact, k: SHOWN }, signal);
  return terms.map(({ term, occurrences }) => ({ word: term, count: occurrences }));
}

export async function offer(onAccept) {
  asking?.abort();
  const { signal } = (asking = new AbortController());
  const typed = context();
  // Nothing is lost when there are no completions, and the search reports what is wrong.
  const words = await candidates(typed, signal).catch(() => []);
  if (signal.aborted) return;
  const isComplete = words.length === 1 && words[0].word === typed.prefix.toLowerCase();
  offers = (isComplete ? [] : words.slice(0, SHOWN)).map(({ word, count }, index) => {
    const accept = () => {
      input.value = typed.lead + word + typed.after;
      input.selectionStart = input.selectionEnd = typed.lead.length + word.length;
      close();
      onAccept();
    };
    // Pressing must not take the focus, or the list would close before the click.
    const events = { onclick: accept, onmousedown: (event) => event.preventDefault() };
    return h("span", { role: "option", id: `completion-${index}`, ...events }, h("bdi", word), h("small", number(count)));
  });
  show(-1);
}

function show(index) {
  chosen = index;
  fill(list, offers).hidden = offers.length === 0;
  offers.forEach((option, own) => option.setAttribute("aria-selected", own === chosen));
  offers[chosen]?.scrollIntoView({ block: "nearest", inline: "nearest" });
  input.setAttribute("aria-expanded", !list.hidden);
  input.setAttribute("aria-activedescendant", offers[chosen]?.id ?? "");
}

export function close() {
  asking?.abort();
  offers = [];
  show(-1);
}

/** Acts on a key in the search box, and tells whether it did. */
export function takeKey({ key }) {
  if (list.hidden) return false;
  const step = { ArrowDown: 1, ArrowUp: -1, ...(chosen >= 0 && { ArrowRight: 1, ArrowLeft: -1 }) }[key];
  if (step) show(((chosen + step + offers.length + 2) % (offers.length + 1)) - 1);
  else if (key === "Escape") close();
  else if (chosen >= 0 && (key === "Enter" || key === "Tab")) offers[chosen].click();
  else return false;
  return true;
}

/** Drops the choice at once when the text changes, so that Enter cannot take a stale offer. */
export const unchoose = () => show(-1);
