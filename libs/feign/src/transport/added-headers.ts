import { channel } from 'node:diagnostics_channel';

/** undici publishes each request here while `dispatch` runs, and a subscriber may add headers to it. */
const requestCreation = channel('undici:request:create');

interface RequestCreation {
  /** `headers` holds each name, followed by its value. */
  readonly request: { readonly headers: string[] };
}

/** Takes out each of our headers whose name a subscriber has added again. */
function dropReplacedHeaders(headers: string[], ourHeaders: readonly string[]): void {
  const isName = (_: string, index: number): boolean => index % 2 === 0;
  const namesIn = (list: readonly string[]): string[] => list.filter(isName).map((name) => name.toLowerCase());
  const ourNames = namesIn(ourHeaders);
  const countIn = (names: string[], name: string): number => names.filter((each) => each === name).length;

  for (const name of new Set(ourNames)) {
    const names = namesIn(headers);
    const wasAddedAgain = countIn(ourNames, name) === 1 && countIn(names, name) > 1;
    if (wasAddedAgain) headers.splice(2 * names.indexOf(name), 2);
  }
}

/**
 * Runs undici's `dispatch` so that a header from an instrumentation replaces ours, as it does in Node's own client.
 * undici would send both, and a service starts a new trace if it gets two values of `traceparent`.
 */
export function dispatchWithoutDuplicateHeaders(ourHeaders: readonly string[], dispatch: () => void): void {
  if (!requestCreation.hasSubscribers) {
    dispatch();
    return;
  }

  const onCreation = (message: unknown): void =>
    dropReplacedHeaders((message as RequestCreation).request.headers, ourHeaders);
  // Subscribing anew for each request puts ours last, after those that add headers.
  requestCreation.subscribe(onCreation);
  try {
    dispatch();
  } finally {
    requestCreation.unsubscribe(onCreation);
  }
}
