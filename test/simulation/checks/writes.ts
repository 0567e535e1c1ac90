import { type History, type RequestRecord, requestsOf } from '../history.js';

/** A 503 is not in this list, since a proxy may send it after the service has done the work. */
const FAULTS_BEFORE_THE_WORK: RequestRecord['fault'][] = ['refused', 'resetBefore', 'status401', 'status429'];

/** A POST without an idempotency key is carried out at most once. */
export function* checkWritesWithoutKey(history: History): Generator<string> {
  for (const call of history.calls) {
    if (call.method !== 'create') continue;
    const carriedOut = requestsOf(history, call).filter(({ fault }) => !FAULTS_BEFORE_THE_WORK.includes(fault));
    if (carriedOut.length > 1) yield `${call.id} was carried out ${carriedOut.length} times`;
  }
}

/** All requests of a POST with an idempotency key have the same key, which no other call has. */
export function* checkIdempotencyKeys(history: History): Generator<string> {
  const usedKeys = new Set<string>();
  for (const call of history.calls) {
    if (call.method !== 'createWithKey' && call.method !== 'watchWithKey') continue;
    const keys = new Set(requestsOf(history, call).map(({ idempotencyKey }) => idempotencyKey));
    if (keys.size > 1) yield `${call.id} was sent with ${keys.size} different keys`;

    for (const key of keys) {
      if (key === undefined) yield `${call.id} was sent without a key`;
      else if (usedKeys.has(key)) yield `${call.id} was sent with the key of another call`;
      else usedKeys.add(key);
    }
  }
}
