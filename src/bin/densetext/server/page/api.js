// Asks the server.

import { encode } from "./state.js";
import { watch } from "./work.js";

/** Why there is no answer. `position` counts the characters of the query before a syntax error. */
export class Refusal extends Error {
  constructor({ error, position }, status) {
    super(error);
    Object.assign(this, { position, status });
  }
}

/** What `read` makes of a route's response. When `signal` aborts or the reader cancels, the server stops the query too. */
export function request(route, values, signal, read) {
  return watch(async (cancelled) => {
    try {
      const response = await fetch(`api/${route}${encode(values)}`, { signal: AbortSignal.any([cancelled, signal ?? []].flat()) });
      if (response.ok) return await read(response);
      const body = await response.json().catch(() => null);
      throw new Refusal(body ?? { error: `the server answered with status ${response.status}` }, response.status);
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof Refusal) throw error;
      throw new Refusal({ error: cancelled.aborted ? "it was cancelled" : "the server does not answer: is it still running?" });
    }
  });
}

/** The JSON of a route. A page of groups also gets `rows`, the number of them all. */
export function ask(route, values = {}, signal = undefined) {
  return request(route, values, signal, async (response) => {
    const rows = response.headers.get("densetext-rows");
    return Object.assign(await response.json(), rows && { rows: Number(rows) });
  });
}
