import type { Call, Invoke } from '../call/call.js';
import type { Outcome } from '../call/outcome.js';
import type { Resources } from '../call/resources.js';
import { digestOf } from '../http/digest.js';
import { joinPaths } from '../http/endpoint.js';
import type { RawResponse } from '../http/response.js';
import { isRead } from '../resilience/idempotency.js';
import { Places } from './equality.js';
import { isCached, type SharingSetup } from './settings.js';

/** What holds replies that a write may outdate. */
export interface Holder {
  /** @param name A call's place, or a method's scope. */
  forget(name: string): unknown;
}

/** Those of all clients of one service, since one may write what another reads. */
export function holdersOf(resources: Resources, service: string): Set<Holder> {
  return resources.get(['holders', service], () => new Set<Holder>());
}

/** Stands for all that one method has stored. */
export const scopeOf = (contextId: string, method: string): string => digestOf(contextId, method);

export function forgetAll(holders: ReadonlySet<Holder>, names: readonly string[]): Promise<unknown> {
  return Promise.all([...holders].flatMap((holder) => names.map((name) => holder.forget(name))));
}

/** A request without an answer may have had its effect, and so may one that was then repeated and refused. */
const mayHaveWritten = (outcome: Outcome, { attempts }: Call): boolean =>
  outcome.ok || attempts > 1 || (outcome.response ? outcome.response.status < 400 : outcome.wasSent);

/** The other paths of the same origin that a reply says it has changed. */
function pathsNamedBy({ headers, request }: RawResponse): string[] {
  return ['location', 'content-location'].flatMap((name) => {
    const link = headers.get(name);
    const url = link !== undefined && URL.canParse(link, request.url) ? new URL(link, request.url) : undefined;
    return url?.origin === request.origin ? url.pathname : [];
  });
}

/** After a write, no caller gets a reply that was asked for before it. */
export function withEviction(next: Invoke, setup: SharingSetup): Invoke {
  if (isRead(setup.method) || isCached(setup)) return next;
  const holders = holdersOf(setup.resources, setup.client.name);
  const places = new Places(setup);
  async function write(call: Call): Promise<Outcome> {
    const outcome = await next(call);
    if (!mayHaveWritten(outcome, call)) return outcome;
    const others = outcome.response ? pathsNamedBy(outcome.response) : [];
    // An instance's own base path is no part of a place.
    const sent = outcome.response?.request.path ?? '';
    const prefix = places.baseOf(call) ? '' : sent.slice(0, sent.length - joinPaths('', call.request.path).length);
    await forgetAll(holders, [
      places.of(call),
      ...others.map((path) => places.of(call, path.startsWith(prefix) ? path.slice(prefix.length) : path)),
    ]);
    return outcome;
  }
  return (call) => (holders.size > 0 ? write(call) : next(call));
}
