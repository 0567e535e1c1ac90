import type { Call, Invoke } from '../call/call.js';
import type { Outcome } from '../call/outcome.js';
import { identityOf } from '../call/resources.js';
import { CONDITIONS } from './equality.js';
import { replayOf } from './replay.js';
import { isCoalesced, type SharingSetup } from './settings.js';
import { type Holder, holdersOf } from './writes.js';

const ALL_LEFT = new Error('All of its callers have left');

interface Flight {
  readonly call: Call;
  readonly waiting: Map<Call, (outcome: Outcome) => void>;
}

/** The shared calls that a new caller may still join, by their place and their key. */
class Flights implements Holder {
  readonly #places = new Map<string, Map<string, Flight>>();

  constructor(private readonly holders: Set<Holder>) {
    holders.add(this);
  }

  find(place: string, key: string): Flight | undefined {
    return this.#places.get(place)?.get(key);
  }

  add(place: string, key: string, flight: Flight): void {
    this.#places.set(place, (this.#places.get(place) ?? new Map<string, Flight>()).set(key, flight));
  }

  remove(place: string, key: string, flight: Flight): void {
    const flights = this.#places.get(place);
    if (flights?.get(key) === flight && flights.delete(key) && flights.size === 0) this.forget(place);
  }

  forget(place: string): void {
    this.#places.delete(place);
  }

  close(): void {
    this.holders.delete(this);
  }
}

/** Lets equal calls in flight share one. Each caller decodes its own value, and can leave alone. */
export function withCoalescing(next: Invoke, setup: SharingSetup): Invoke {
  if (!isCoalesced(setup)) return next;
  const { client, resources } = setup;
  const holders = holdersOf(resources, client.name);
  // Calls under other settings, from before a reload, are not joined.
  const flights = resources.get(['flights', identityOf(resources)], () => new Flights(holders));
  const replay = replayOf(setup);

  function land({ call: shared, waiting }: Flight, outcome: Outcome): void {
    [...waiting].forEach(([call, resolve], index) => {
      call.sharing!.isFollower = index > 0;
      resolve(outcome);
    });
    waiting.clear();
    shared.cancellation.abort(ALL_LEFT);
  }

  return async (call) => {
    if (!call.sharing || call.cancellation.aborted) return next(call);
    const { place, versions } = call.sharing;
    const conditions = [...call.request.headers].filter(([name]) => CONDITIONS.test(name.toLowerCase()));
    const key = JSON.stringify([call.sharing.key, versions, call.sharing.isRevalidating, conditions]);
    const found = flights.find(place, key);
    const flight: Flight = found ?? { call: call.fork(), waiting: new Map() };
    const { call: shared, waiting } = flight;
    call.servedBy = shared;
    shared.deadline = found ? Math.max(shared.deadline, call.deadline) : call.deadline;

    function leave(reason: unknown): void {
      const resolve = waiting.get(call);
      if (!resolve) return;
      waiting.delete(call);
      resolve({ ...call.failure(reason), wasSent: true });
      // A call that has outlasted one timeout may hang for ever, so later callers start their own.
      if (call.expiry || waiting.size === 0) flights.remove(place, key, flight);
      if (waiting.size > 0) return;
      shared.expiry = call.expiry;
      shared.cancellation.abort(reason);
    }

    const outcome = await new Promise<Outcome>((resolve) => {
      waiting.set(call, resolve);
      call.cancellation.on(leave);
      if (found) return;
      flights.add(place, key, flight);
      void next(shared).then((outcome) => {
        flights.remove(place, key, flight);
        land(flight, outcome);
      });
    });
    // Only here is a caller back in its own context, which its interceptors and decoder may read.
    const { recorded } = outcome;
    return found && recorded && (outcome.ok || !outcome.fault) ? replay(call, recorded) : outcome;
  };
}
