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
  const open = ["help", "options"].find((name) => !byId(name).hidden);
  if (key === "/") {
    byId("q").focus();
    byId("q").select();
  } else if (key === "?") togglePanel("help");
  else if (key === "Escape" && open) togglePanel(open, false);
  else if (offered) offered.click();
  else if (step) moveAmongResults(step);
  else return false;
  return true;
}

export function setUp() {
  addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("input[type=text], select");
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    if (act(event)) event.preventDefault();
  });
}
