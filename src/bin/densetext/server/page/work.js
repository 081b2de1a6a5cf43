// Shows that the server is at work, once that takes long enough to notice, and lets the reader cancel it.

import { byId, fill } from "./dom.js";

const NOTICED_MS = 500;

/** When each request began. */
const running = new Map();

function show() {
  const elapsed = performance.now() - Math.min(...running.values());
  byId("working").hidden = !(elapsed >= NOTICED_MS);
  fill(byId("elapsed"), elapsed >= 1000 && `${Math.floor(elapsed / 1000)} s`);
}

/** Runs `work` with a signal that aborts when the reader cancels. */
export async function watch(work) {
  const controller = new AbortController();
  const timer = setInterval(show, NOTICED_MS / 2);
  running.set(controller, performance.now());
  try {
    return await work(controller.signal);
  } finally {
    clearInterval(timer);
    running.delete(controller);
    show();
  }
}

byId("cancel").addEventListener("click", () => running.forEach((_, controller) => controller.abort()));
