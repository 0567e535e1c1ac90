import type { Call, Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { type Failure, isExcused, isOutage, isShed, type Outcome } from '../call/outcome.js';
import { FeignEncodeError } from '../http/errors.js';
import { duration, flag, type Kind, number, section } from '../settings/kinds.js';
import { isMetered, METRICS } from '../telemetry/metrics.js';
import { refusal } from '../telemetry/refusal.js';
import type { bulkheadSettings } from './bulkhead.js';
import type { Judge } from './circuit.js';
import { MethodCircuits } from './method-circuits.js';

export const circuitSettings = {
  /**
   * Stops calling a service that keeps failing. There is one circuit for each method, and for each origin that a call
   * chooses.
   */
  circuitBreaker: section({
    /** If unset, the breaker is on when there is a fallback or another `circuitBreaker` key. */
    enabled: flag,
    /**
     * How many calls the window must hold before the circuit can open.
     * @default 20
     */
    volumeThreshold: number(1).default(20),
    /**
     * The circuit opens when more than this percentage of calls has failed.
     * @default 50
     */
    errorThresholdPercentage: number(1, 100, 'number').default(50),
    /**
     * How far back calls are counted.
     * @default 10s
     */
    rollingWindow: duration(10).default('10s'),
    /**
     * How long the circuit stays open before a probe.
     * @default 5s
     */
    resetTimeout: duration(1).default('5s'),
    /** A slower call counts as a failure. */
    slowCallDuration: duration(1),
  }),
};

type Setup = MethodSetup<
  typeof circuitSettings & typeof bulkheadSettings & { target: Kind },
  { readonly fallback?: object }
>;

/** A failure that says nothing of the service, which without an answer or a fault was never asked. */
function isNeutral(failure: Failure): boolean {
  const { wasSent, fault, error } = failure;
  if (fault === 'abandoned' || isExcused(fault) || error instanceof FeignEncodeError) return true;
  return !wasSent && !isOutage(failure);
}

/** The method's circuits, unless its breaker is off. */
export function circuitsOf({ client, merged, settings, state }: Setup): MethodCircuits | undefined {
  const { enabled = !!client.fallback || merged.isSet('circuitBreaker'), ...own } = settings.circuitBreaker;
  const decisive = ['circuitBreaker.errorThresholdPercentage', 'circuitBreaker.volumeThreshold'].find(merged.isSet);
  const options = { ...own, opensAtThreshold: !!decisive && merged.isBorrowed(decisive) };
  return enabled ? state.forMethod(MethodCircuits, options) : undefined;
}

export function withCircuit(next: Invoke, setup: Setup): Invoke {
  const circuits = circuitsOf(setup);
  if (!circuits) return next;
  const {
    target,
    circuitBreaker: { slowCallDuration = Infinity },
  } = setup.settings;

  const isAdaptive = setup.settings.bulkhead.maxConcurrent === 'auto';
  setup.parts.circuits = circuits;
  const labels = { name: setup.source.methodKey };
  const [countCall, countRefusal] = [
    METRICS.circuitCalls.bind(labels, 'kind'),
    METRICS.notPermitted.bind(labels, 'kind'),
  ];

  function admit(call: Call, origin: string | undefined): Judge | Error {
    const judge = circuits!.of(origin).admit();
    if (judge) return judge;
    countRefusal('not_permitted');
    return refusal(call, 'circuit-open', `the circuit${origin ? ` for ${origin}` : ''} is open`);
  }

  /** The clock is read only if something needs it. */
  const timeOr = (otherwise: number): number =>
    slowCallDuration < Infinity || isMetered() ? performance.now() : otherwise;

  function tell(judge: Judge, outcome: Outcome, start: number): void {
    const now = timeOr(start);
    const isSlow = now - Math.max(start, outcome.queuedUntil ?? 0) > slowCallDuration;
    const kind = outcome.ok
      ? 'successful'
      : isNeutral(outcome)
        ? 'ignored'
        : isOutage(outcome)
          ? 'failed'
          : 'successful';
    // A call that was slow before its short deadline came has had its chance.
    if (kind === 'ignored') judge(isSlow && !outcome.ok && outcome.fault === 'rushed' ? true : undefined);
    else if (isAdaptive && !outcome.ok && isShed(outcome)) judge('shed');
    else judge(isSlow || kind === 'failed', isSlow ? kind : undefined);
    countCall(kind, now - start);
  }

  /** A target names the origin only within an attempt. If it fails over, the call's one verdict is that of each origin. */
  async function throughTarget(call: Call): Promise<Outcome> {
    const judges = new Map<string, Judge>();
    call.admit = (origin) => {
      const judge = judges.get(origin) ?? admit(call, origin);
      if (judge instanceof Error) throw judge;
      judges.set(origin, judge);
    };
    const start = timeOr(call.startedAt);
    const outcome = await next(call);
    // An attempt that was given up may still be waiting for the target.
    call.admit = undefined;
    for (const judge of judges.values()) tell(judge, outcome, start);
    circuits!.touch();
    return outcome;
  }

  return (call) => {
    const origin = call.baseUrl?.origin;
    if (target && !origin && !circuits.own.forced) return throughTarget(call);
    const judge = admit(call, origin);
    if (judge instanceof Error) return Promise.resolve(call.failure(judge));
    const start = timeOr(call.startedAt);
    return next(call).then((outcome) => {
      tell(judge, outcome, start);
      if (origin) circuits.touch();
      return outcome;
    });
  };
}
