// Builds elements and formats figures. Strings only ever become text nodes.

export const byId = (id) => document.getElementById(id);

const SVG = "http://www.w3.org/2000/svg";

/** An element from `tag.class.class` or `svg:tag`, optional attributes, and children. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = tag.startsWith("svg:") ? document.createElementNS(SVG, tag.slice(4)) : document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value == null) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name.startsWith("--")) element.style.setProperty(name, value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** Replaces the children of `element`. Those that are false, null or empty are left out. */
export function fill(element, ...children) {
  element.replaceChildren();
  for (const child of children.flat(Infinity)) {
    if (child || child === 0) element.append(...(child instanceof Node ? [child] : shown(String(child), element)));
  }
  return element;
}

/** A text as nodes, in which the pictures of control codes are faint where the element allows that. */
function shown(text, element) {
  if (!(element instanceof HTMLElement) || element instanceof HTMLOptionElement) return [visible(text)];
  const faint = (codes) => Object.assign(document.createElement("span"), { className: "code", textContent: visible(codes) });
  return text.split(/([\0-\x08\x0b\x0e-\x1f]+)/).map((part, index) => (index % 2 ? faint(part) : visible(part)));
}

/** Control codes as their pictures, and no override of the direction of what follows. */
export function visible(text) {
  return text
    .replace(/[\0-\x08\x0b\x0e-\x1f]/g, (code) => String.fromCharCode(0x2400 + code.charCodeAt(0)))
    .replace(/[\u202d\u202e\ufffe\uffff]/g, "\ufffd");
}

/** `text` as strings and `<mark>`s, for ranges of its UTF-8 bytes that are in order and apart. */
export function highlighted(text, ranges) {
  const bytes = new TextEncoder().encode(text);
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const part = (start, end) => decoder.decode(bytes.subarray(start, end));
  const nodes = [];
  let done = 0;
  for (const [start, end] of ranges) {
    nodes.push(part(done, start), h("mark", part(start, end)));
    done = end;
  }
  return [...nodes, part(done)];
}

export const bytesOf = (text) => new TextEncoder().encode(text).length;

export const number = (value) => value.toLocaleString("en");

export const decimal = (value, digits) => value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

const rounded = (value, digits = 3) => value.toLocaleString("en", { maximumSignificantDigits: digits });

export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  if (power === 0) return counted(bytes, "byte");
  return `${rounded(bytes / 1024 ** power)} ${"KMGT"[power - 1]}iB`;
}

export function percent(part, whole) {
  const share = (100 * part) / Math.max(whole, 1);
  return `${rounded(share, share < 1 ? 2 : 3)}%`;
}

export function duration(micros) {
  if (micros < 1e3) return `${rounded(micros, 2)} µs`;
  return micros < 1e6 ? `${rounded(micros / 1e3, 2)} ms` : `${rounded(micros / 1e6, 2)} s`;
}
