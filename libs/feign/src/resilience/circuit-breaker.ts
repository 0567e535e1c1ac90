import type { Call, Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { isOutage, isOwnTimeout, isTimeout, type Outcome } from '../call/outcome.js';
import { oncePerSettings } from '../call/per-settings.js';
import { FeignEncodeError } from '../http/errors.js';
import { type Kind, section } from '../settings/kinds.js';
import { duration, flag, number } from '../settings/value-kinds.js';
import { isMetered, METRICS } from '../telemetry/metrics.js';
import { refusal } from '../telemetry/refusal.js';
import { adaptiveBulkheadOf, type BulkheadShape } from './bulkhead.js';
import type { RecordVerdict, Verdict } from './circuit.js';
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
    /** The circuit also opens after this many failures in a row, however far apart they are. */
    consecutiveFailures: number(1).added(),
    /** A slower call counts as a failure. */
    slowCallDuration: duration(1),
  }),
};

type Setup = MethodSetup<typeof circuitSettings & BulkheadShape & { target: Kind }, { readonly fallback?: object }>;

/** How a call counts, under the names of Resilience4j's metrics. */
type CallKind = 'successful' | 'failed' | 'ignored';

/** Only an outage is a failure: a 404 shows that the service works. A call that says nothing about it is ignored. */
function kindOf(outcome: Outcome): CallKind {
  if (outcome.ok) return 'successful';
  const { wasSent, fault, error } = outcome;
  if (fault === 'abandoned' || isOwnTimeout(fault) || error instanceof FeignEncodeError) return 'ignored';
  if (isOutage(outcome)) return 'failed';
  return wasSent ? 'successful' : 'ignored';
}

/**
 * Resilience4j opens a circuit when the failure rate equals the threshold, and we open it only above that. Whoever has
 * set the percentage decides which rule applies. If nobody has, it is whoever has set the number of calls.
 */
function usesResilience4jRule({ merged }: Setup): boolean {
  const percentage = 'circuitBreaker.errorThresholdPercentage';
  const decidingSetting = merged.isSet(percentage) ? percentage : 'circuitBreaker.volumeThreshold';
  return merged.isBorrowed(decidingSetting);
}

/** Undefined if the breaker is off. */
const circuitOptionsOf = oncePerSettings((setup: Setup) => {
  const { enabled, ...options } = setup.settings.circuitBreaker;
  const isOnByDefault = setup.client.fallback !== undefined || setup.merged.isSet('circuitBreaker');
  if (!(enabled ?? isOnByDefault)) return undefined;
  return { ...options, opensAtThreshold: usesResilience4jRule(setup) };
});

/** The method's circuits, unless its breaker is off. */
export function circuitsOf(setup: Setup): MethodCircuits | undefined {
  const options = circuitOptionsOf(setup);
  return options && setup.state.forMethod(MethodCircuits, options);
}

/** For each call that is waiting for a `target` to choose its origin: the function that asks that origin's circuit. */
const originChecks = new WeakMap<Call, (origin: string) => void>();

/** Throws if the circuit of the origin that a target has chosen is open. */
export function checkCircuitOfOrigin(call: Call, origin: string): void {
  originChecks.get(call)?.(origin);
}

/** Refuses calls while their circuit is open, and tells the circuit how the others have ended. */
export function withCircuit(next: Invoke, setup: Setup): Invoke {
  const circuits = circuitsOf(setup);
  if (!circuits) return next;
  setup.parts.circuits = circuits;

  const { settings, source } = setup;
  const { slowCallDuration = Infinity } = settings.circuitBreaker;
  const adaptiveBulkhead = adaptiveBulkheadOf(setup);
  const countCall = METRICS.circuitCalls.bind({ name: source.methodKey }, 'kind');
  const countRefusal = METRICS.notPermitted.bind({ name: source.methodKey }, 'kind');

  function refuse(call: Call, origin: string | undefined): Error {
    countRefusal('not_permitted');
    const circuit = origin ? `the circuit for ${origin}` : 'the circuit';
    return refusal(call, 'circuit-open', `${circuit} is open`);
  }

  /**
   * Reading the clock costs time, so it is done only if a call's duration is needed. Otherwise the start and the end of a
   * call get the same time, and its duration of 0 is not used.
   */
  function nowIfNeededOr(otherwise: number): number {
    const needsClock = slowCallDuration < Infinity || adaptiveBulkhead !== undefined || isMetered();
    return needsClock ? performance.now() : otherwise;
  }

  function verdictOn(outcome: Outcome, kind: CallKind, isSlow: boolean): Verdict {
    if (outcome.ok) return isSlow ? 'slow-success' : 'success';
    if (kind === 'ignored') {
      // A timeout is ignored if the incoming request's deadline was too short to blame the service. But a call that had
      // already passed `slowCallDuration` by then still counts as a failure.
      return isSlow && outcome.fault === 'short-deadline' ? 'failure' : 'ignored';
    }
    // A service that sheds some calls with a 503 still answers the others, so the circuit counts it only if it lasts.
    if (adaptiveBulkhead && outcome.response?.judgedStatus === 503) return 'shed';
    if (kind === 'failed') return isSlow ? 'slow-failure' : 'failure';
    return isSlow ? 'slow-success' : 'success';
  }

  /**
   * When the adaptive bulkhead finds the service overloaded, at `jammedAt`, it lowers its limit. Calls that started before
   * that will time out anyway, and must not open the circuit while the lower limit takes effect.
   */
  function isLostInJam(outcome: Outcome, startedAt: number): boolean {
    if (outcome.ok || !adaptiveBulkhead) return false;
    return isTimeout(outcome.fault) && startedAt < adaptiveBulkhead.jammedAt;
  }

  function record(recordVerdict: RecordVerdict, outcome: Outcome, startedAt: number): void {
    const now = nowIfNeededOr(startedAt);
    const timeAtService = now - Math.max(startedAt, outcome.queuedUntil ?? 0);
    const kind = isLostInJam(outcome, startedAt) ? 'ignored' : kindOf(outcome);
    recordVerdict(verdictOn(outcome, kind, timeAtService > slowCallDuration));
    countCall(kind, now - startedAt);
  }

  /** A target chooses the origin anew for each attempt. The call's outcome counts for each origin that it has tried. */
  const callThroughTarget = async (call: Call): Promise<Outcome> => {
    const admissions = new Map<string, RecordVerdict>();
    originChecks.set(call, (origin) => {
      const recordVerdict = admissions.get(origin) ?? circuits.of(origin).admit();
      if (!recordVerdict) throw refuse(call, origin);
      admissions.set(origin, recordVerdict);
    });
    const startedAt = nowIfNeededOr(call.time.startedAt);
    const outcome = await next(call);
    // An aborted attempt may still be waiting for the target. It must not enter a circuit after this.
    originChecks.delete(call);
    for (const recordVerdict of admissions.values()) record(recordVerdict, outcome, startedAt);
    circuits.scheduleSweep();
    return outcome;
  };

  return (call) => {
    const origin = call.baseUrl?.origin;
    const doesTargetChooseOrigin = settings.target !== undefined && !origin;
    // If an operator has forced the method's own circuit open or closed, that overrides the circuits of the origins.
    if (doesTargetChooseOrigin && !circuits.own.forced) return callThroughTarget(call);

    const recordVerdict = circuits.of(origin).admit();
    if (!recordVerdict) return Promise.resolve(call.failure(refuse(call, origin)));
    const startedAt = nowIfNeededOr(call.time.startedAt);
    return next(call).then((outcome) => {
      record(recordVerdict, outcome, startedAt);
      if (origin) circuits.scheduleSweep();
      return outcome;
    });
  };
}
