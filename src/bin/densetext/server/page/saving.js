// Saves tables and pictures as files.

import { request } from "./api.js";
import { counted, fill, h, number, visible } from "./dom.js";
import { sentence } from "./notices.js";

/** A text that no spreadsheet runs as a formula, by the rule of the command line's CSV. */
export const harmless = (text) => (/^\s*[=+\-@＝＋－＠]|^[\t\r]/.test(text) && !/^-\d+\.?\d*$/.test(text) ? "'" : "") + visible(text);

export const quoted = (text) => `"${text.replaceAll('"', '""')}"`;

export function download(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A button for some work, with what that work then has to say beside it. */
export function action(label, work) {
  const status = h("span", { role: "status" });
  const onclick = async () => {
    fill(status);
    try {
      fill(status, await work());
    } catch (error) {
      fill(status, h("span.warning", sentence(`failed: ${error.message}`)));
    }
  };
  return h("span.action", status, h("button", { type: "button", onclick }, label));
}

/** A button that saves the whole table of a route, of which the view shows one page. */
export function saveRoute({ signal }, name, route, values, label = "Save as CSV") {
  return action(label, () =>
    request(route, { ...values, csv: 1 }, signal, async (response) => {
      download(`${name}.csv`, "text/csv", await response.blob());
      const rows = Number(response.headers.get("densetext-rows"));
      if (!response.headers.has("densetext-cut")) return `Saved all ${counted(rows, "row")}.`;
      return h("span.warning", `Saved only the first ${number(rows)} rows, the most that the server gives. The command line has no limit.`);
    }),
  );
}

/** A button that saves a table which the page holds whole: some `columns` of its `rows`, which are objects. */
export function saveRows(name, columns, rows) {
  const cell = (value) => {
    const text = typeof value === "string" ? harmless(value) : String(value ?? "");
    return /[,";\t\r\n]/.test(text) ? quoted(text) : text;
  };
  return action("Save as CSV", () => {
    const lines = [columns, ...rows.map((row) => columns.map((column) => row[column]))];
    download(`${name}.csv`, "text/csv", lines.map((row) => `${row.map(cell).join(",")}\n`).join(""));
    return `Saved all ${counted(rows.length, "row")}.`;
  });
}
