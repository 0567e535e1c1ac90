import { isDeepStrictEqual } from 'node:util';
import { ELEMENT_COUNTS } from '../client.js';
import { type CallRecord, type History, requestsOf } from '../history.js';
import { APPLICATION } from '../token-provider.js';

function expectedTokenOwner({ scenario }: History, call: CallRecord): string | undefined {
  if (scenario.features.includes('tokenExchange')) return call.user;
  if (scenario.features.includes('tokenSource')) return APPLICATION;
  return undefined;
}

/** Each request has the token and the propagated headers of its own call, whoever is reading when it is sent. */
export function* checkCredentials(history: History): Generator<string> {
  for (const call of history.calls) {
    const expected = { user: call.user, requestId: call.id, tokenOwner: expectedTokenOwner(history, call) };
    for (const { user, requestId, tokenOwner, sentAt } of requestsOf(history, call)) {
      const sent = { user, requestId, tokenOwner };
      if (isDeepStrictEqual(sent, expected)) continue;
      yield `${call.id} of ${call.user} was sent at ${sentAt} with ${JSON.stringify(sent)}`;
    }
  }
}

/** Each caller gets the elements that were meant for it, once and in order. Unless the call fails, it gets them all. */
export function* checkResults({ calls }: History): Generator<string> {
  for (const { id, method, item, user, elements, error, settledAt } of calls) {
    for (const [index, element] of elements.entries()) {
      const isExpected = element.item === item && element.user === user && element.index === index;
      if (!isExpected) yield `${id} of ${user} got ${JSON.stringify(element)} at position ${index}`;
    }

    const hasSucceeded = settledAt < Infinity && !error;
    const isWhole = elements.length === ELEMENT_COUNTS[method];
    if (hasSucceeded && !isWhole) yield `${id} ended without an error after ${elements.length} elements`;
  }
}
