import type { Call, Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { type Failure, isOutage, type Outcome } from '../call/outcome.js';
import { FeignEncodeError, FeignRejectedError } from '../http/errors.js';
import { duration, flag, type Kind, number, section } from '../settings/kinds.js';
import { type CircuitState, publish } from '../telemetry/events.js';
import type { Judge } from './circuit.js';
import { MethodCircuits } from './method-circuits.js';

export const circuitSettings = {
  /** One breaker for each method, and for each origin that a call chooses. On with a fallback or any of these keys, unless `enabled` is false. */
  circuitBreaker: section({
    enabled: flag,
    volumeThreshold: number(1).default(20),
    errorThresholdPercentage: number(1, 100, 'number').default(50),
    rollingWindow: duration(10).default('10s'),
    resetTimeout: duration(1).default('5s'),
    slowCallDuration: duration(1),
  }).describe('On with a fallback or any of these keys, unless enabled is false.'),
};

type Setup = MethodSetup<
  typeof circuitSettings & { target: Kind },
  { readonly fallback?: object; readonly id?: string }
>;

/** A failure that says nothing of the service, which without an answer or a fault was never asked. */
function isNeutral(failure: Failure): boolean {
  const { wasSent, fault, error } = failure;
  if (fault === 'abandoned' || fault === 'queue' || error instanceof FeignEncodeError) return true;
  return !wasSent && !isOutage(failure);
}

/** The method's circuits, unless its breaker is off. */
export function circuitsOf({ client, merged, settings, source, logger, keep }: Setup): MethodCircuits | undefined {
  const { enabled = !!client.fallback || merged.isSet('circuitBreaker'), ...own } = settings.circuitBreaker;
  const decisive = ['circuitBreaker.errorThresholdPercentage', 'circuitBreaker.volumeThreshold'].find(merged.isSet);
  const options = { ...own, opensAtThreshold: !!decisive && merged.isBorrowed(decisive) };
  function report(state: CircuitState, origin?: string): void {
    const whose = (client.id ? ` of '${client.id}'` : '') + (origin ? ` for ${origin}` : '');
    (state === 'open' ? logger.warn : logger.log)(`${source.methodKey}: the circuit${whose} is ${state}`);
    publish('circuit', { ...source, state, ...(origin && { origin }) });
  }
  return enabled ? keep('circuit', [source.methodKey, options], () => new MethodCircuits(options, report)) : undefined;
}

export function withCircuit(next: Invoke, setup: Setup): Invoke {
  const circuits = circuitsOf(setup);
  if (!circuits) return next;
  const {
    target,
    circuitBreaker: { slowCallDuration = Infinity },
  } = setup.settings;

  function admit(call: Call, origin: string | undefined): Judge | FeignRejectedError {
    const judge = circuits!.of(origin).admit();
    return (
      judge ??
      new FeignRejectedError(`the circuit${origin ? ` for ${origin}` : ''} is open`, call.origin, 'circuit-open')
    );
  }

  function verdictOf(outcome: Outcome, start: number): boolean | undefined {
    if (!outcome.ok && isNeutral(outcome)) return undefined;
    const isSlow = performance.now() - Math.max(start, outcome.queuedUntil ?? 0) > slowCallDuration;
    return isSlow || (!outcome.ok && isOutage(outcome));
  }

  /** A target names the origin only within an attempt. If it fails over, the call's one verdict is that of each origin. */
  async function throughTarget(call: Call): Promise<Outcome> {
    const judges = new Map<string, Judge>();
    call.admit = (origin) => {
      const judge = judges.get(origin) ?? admit(call, origin);
      if (judge instanceof Error) throw judge;
      judges.set(origin, judge);
    };
    const start = performance.now();
    const outcome = await next(call);
    // An attempt that was given up may still be waiting for the target.
    call.admit = undefined;
    const verdict = verdictOf(outcome, start);
    for (const judge of judges.values()) judge(verdict);
    circuits!.touch();
    return outcome;
  }

  return async (call) => {
    const origin = call.baseUrl?.origin;
    if (target && !origin && !circuits.own.forced) return throughTarget(call);
    const judge = admit(call, origin);
    if (judge instanceof Error) return call.failure(judge);
    const start = performance.now();
    const outcome = await next(call);
    judge(verdictOf(outcome, start));
    if (origin) circuits.touch();
    return outcome;
  };
}
