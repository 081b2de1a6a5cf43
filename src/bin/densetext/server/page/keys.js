// Keys outside the form. A view offers one by giving a link or button `data-keys`.

import { byId } from "./dom.js";
import { togglePanel } from "./form.js";

function moveAmongResults(step) {
  const results = [...document.querySelectorAll("[data-result]")];
  const next = results.indexOf(document.activeElement) + step;
  (next < 0 ? byId("q") : results[next])?.focus();
}

function act({ key, target }) {
  const offers = [...document.querySelectorAll("[data-keys]")];
  const offered = offers.find((element) => element.dataset.keys.split(" ").includes(key));
  const arrows = target.matches("[data-result]") && { ArrowDown: 1, ArrowUp: -1 };
  const step = { j: 1, k: -1, ...arrows }[key];
  if (key === "/") {
    byId("q").focus();
    byId("q").select();
  } else if (key === "?") togglePanel("help");
  else if (offered) offered.click();
  else if (step) moveAmongResults(step);
  else return false;
  return true;
}

/** Closes a panel or cancels long work, wherever the focus is. It tells whether it did. */
function escape() {
  const open = ["help", "options"].find((name) => !byId(name).hidden);
  if (open) togglePanel(open, false);
  else if (!byId("working").hidden) byId("cancel").click();
  else return false;
  return true;
}

export function setUp() {
  addEventListener("keydown", (event) => {
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    const isTyping = event.target.matches("input[type=text], select, textarea");
    if ((event.key === "Escape" && escape()) || (!isTyping && act(event))) event.preventDefault();
  });
}
