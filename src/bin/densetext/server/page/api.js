// Asks the server.

import { encode } from "./state.js";

/** The server's refusal. `position` counts the characters of the query before a syntax error. */
export class Refusal extends Error {
  constructor({ error, position }, status) {
    super(error);
    Object.assign(this, { position, status });
  }
}

/** The JSON of a route. When `signal` aborts, the server stops the query too. */
export async function ask(route, values = {}, signal = undefined) {
  let response;
  try {
    response = await fetch(`api/${route}${encode(values)}`, { signal });
  } catch {
    signal?.throwIfAborted();
    throw new Refusal({ error: "the server does not answer: is it still running?" });
  }
  const body = await response.json().catch(() => null);
  signal?.throwIfAborted();
  if (response.ok && body) return body;
  throw new Refusal(body ?? { error: `the server answered with status ${response.status}` }, response.status);
}
