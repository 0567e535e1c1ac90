import type { Endpoint } from '../http/endpoint.js';

export type CircuitState = 'closed' | 'open' | 'half-open';
export type CacheOutcome = 'hit' | 'miss' | 'stale' | 'revalidated';

export interface CircuitStatus {
  /** The origin that `@BaseUrl` or a `target` has chosen. Without one, this is the method's own circuit. */
  origin?: string;
  state: CircuitState;
  /** The state is held by `forceOpen` or `forceClosed`. */
  forced: boolean;
  /** The calls in the rolling window. */
  calls: number;
  /** The failed calls in the rolling window. */
  failures: number;
  /** Calls refused since the start. */
  rejections: number;
}

export interface InstanceStatus {
  url: string;
  /**
   * `failing`: its latest attempt has failed. `ejected`: it gets only a probe now and then. `down`: it has failed its
   * health check.
   */
  state: 'up' | 'failing' | 'ejected' | 'down';
  /** Why it is down, as in `its health check answers 503`. */
  reason?: string;
  inFlight: number;
  weight?: number;
  zone?: string;
}

export interface PoolStatus {
  /** Requests that have a connection. */
  active: number;
  /** Requests that wait for one. */
  waiting: number;
  /** The most connections to each origin. */
  maxConnections: number;
}

export interface BulkheadStatus {
  limit: number;
  /** Whether the limit follows the service. Such a limit is the sum of those of the methods, or 1000 if none has one. */
  auto: boolean;
  running: number;
  waiting: number;
}

export interface RateLimitStatus {
  /** With `auto`, the present pace, or 0 while the service has enforced no quota. */
  limit: number;
  /** Present if the limit follows the service's quota. */
  auto?: true;
  /** In milliseconds. */
  period: number;
  /** How many calls may start now. Only this process's calls are counted, even with a shared store. */
  available: number;
  waiting: number;
}

/** The calls by their outcome, since the start. */
export interface CacheStatus {
  hit: number;
  miss: number;
  stale: number;
  revalidated: number;
}

/** What the metrics need of a circuit beside its status. */
export interface WatchedCircuit {
  readonly status: CircuitStatus;
  readonly options: { readonly volumeThreshold: number };
  readonly slowCalls: { readonly successful: number; readonly failed: number };
}

/** What a rate limit needs to know of a call. */
export interface CallTarget {
  readonly baseUrl: Endpoint | undefined;
}

/**
 * The state of a method that `status()` and the gauges read. Each feature that is on adds its part. Several methods may
 * share a part; `isOwn` says that it belongs to this method alone.
 */
export interface Parts {
  circuits?: { readonly all: readonly WatchedCircuit[] };
  balancer?: {
    readonly instances: InstanceStatus[];
    readonly explainedInstances: InstanceStatus[];
    listInstances(): Promise<{ url: string }[]>;
  };
  pool?: PoolStatus;
  bulkhead?: { readonly status: BulkheadStatus; readonly isOwn: boolean };
  rateLimit?: { readonly status: RateLimitStatus; readonly isOwn: boolean; hasFreePermit(call: CallTarget): boolean };
  cache?: CacheStatus;
  /** Gives each of the method's counters its series, so that an exporter shows a zero before the first event. */
  startCounters?: () => void;
}
