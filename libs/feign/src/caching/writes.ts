import type { Call, Invoke } from '../call/call.js';
import type { Outcome } from '../call/outcome.js';
import type { Resources } from '../call/resources.js';
import { digestOf } from '../http/digest.js';
import type { RawResponse } from '../http/response.js';
import { Places } from './equality.js';
import { isCached, isRead, type SharingSetup } from './settings.js';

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

/** Without an answer, a request that was sent may have had its effect. */
const mayHaveWritten = (outcome: Outcome): boolean =>
  outcome.ok || (outcome.response ? outcome.response.status < 400 : outcome.wasSent);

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
    if (!mayHaveWritten(outcome)) return outcome;
    const others = outcome.response ? pathsNamedBy(outcome.response) : [];
    await forgetAll(holders, [places.of(call), ...others.map((path) => places.of(call, path))]);
    return outcome;
  }
  return (call) => (holders.size > 0 ? write(call) : next(call));
}
