// Offers endings for the word at the caret. In an open phrase, they are the words that come next.

import { ask } from "./api.js";
import { byId, fill, h, number } from "./dom.js";
import { current, matching, openPhrase } from "./state.js";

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
  const open = openPhrase(lead);
  const phrase = /^(.*\S)\s+$/s.exec(open?.words ?? "")?.[1];
  const isExact = open ? open.isExact : lead.endsWith("=");
  const isAtWordEnd = !/^[\p{L}\p{N}\p{M}]/u.test(after) && !/^(AND|OR|NOT|NEAR)$/.test(prefix);
  return isAtWordEnd && !current().regex ? { lead, prefix, phrase, after, isExact } : {};
}

async function candidates({ prefix = "", phrase, isExact }, signal) {
  const state = { ...current(), ...(isExact && { exact: "1", stem: "" }) };
  if (phrase) {
    const question = { ...matching({ ...state, q: `"${phrase} "` }), k: 1000 };
    const key = JSON.stringify(question);
    if (followers.key !== key) followers = { key, words: await ask("next", question, signal) };
    const start = state.exact || state["case-sensitive"] ? prefix : prefix.toLowerCase();
    const fitting = followers.words.map(({ word }) => word).filter((word) => word.startsWith(start));
    if (fitting.length || !prefix) return fitting.slice(0, SHOWN);
  }
  if (prefix.length < 2) return [];
  return (await ask("terms", { ...matching({ ...state, q: `${prefix}*` }), k: SHOWN }, signal)).map(({ term }) => term);
}

/** The words that give a query with a match, each with the occurrences of that whole query, if it is one yet. */
async function countedCandidates(typed, signal) {
  const counting = async (word) => {
    const question = matching({ ...current(), q: typed.lead + word + typed.after });
    return { word, count: (await ask("count", question, signal).catch(() => ({}))).occurrences };
  };
  return (await Promise.all((await candidates(typed, signal)).map(counting))).filter(({ count }) => count !== 0);
}

export async function offer(onAccept) {
  asking?.abort();
  const { signal } = (asking = new AbortController());
  const typed = context();
  // Nothing is lost when there are no completions, and the search reports what is wrong.
  const words = await countedCandidates(typed, signal).catch(() => []);
  if (signal.aborted) return;
  const isComplete = words.length === 1 && words[0].word.toLowerCase() === typed.prefix.toLowerCase();
  offers = (isComplete ? [] : words).map(({ word, count }, index) => {
    const accept = () => {
      input.value = typed.lead + word + typed.after;
      input.selectionStart = input.selectionEnd = typed.lead.length + word.length;
      close();
      onAccept();
    };
    // Pressing must not take the focus, or the list would close before the click.
    const events = { onclick: accept, onmousedown: (event) => event.preventDefault() };
    return h("span", { role: "option", id: `completion-${index}`, ...events }, h("bdi", word), count && h("small", number(count)));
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
