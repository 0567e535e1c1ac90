export type CircuitState = 'closed' | 'open' | 'half-open';

export interface CircuitStatus {
  /** The origin that `@BaseUrl` or a `target` has chosen. Without one, this is the method's own circuit. */
  origin?: string;
  state: CircuitState;
  /** The state is held by `forceOpen` or `forceClosed`. */
  forced: boolean;
  /** In the rolling window. */
  calls: number;
  /** In the rolling window. */
  failures: number;
  /** Calls refused since the start. */
  rejections: number;
}

export interface InstanceStatus {
  url: string;
  /** `failing`: its latest attempt has failed. `ejected`: it gets only a probe now and then. */
  state: 'up' | 'failing' | 'ejected';
  inFlight: number;
  weight?: number;
  zone?: string;
}

export interface PoolStatus {
  /** Requests that have a connection. */
  active: number;
  /** Requests that wait for one. */
  waiting: number;
  /** For each origin. */
  maxConnections: number;
}

export interface BulkheadStatus {
  limit: number;
  /** The limit follows the service. It is 1000 while nothing speaks for less. */
  auto: boolean;
  running: number;
  waiting: number;
}

export interface RateLimitStatus {
  limit: number;
  /** In milliseconds. */
  period: number;
  /** By this process's own calls. With a shared store, other replicas may have used more. */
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

/** A method's state that can be looked at. Each feature that is on puts its own here; methods may share one. */
export interface Parts {
  circuits?: { readonly all: readonly WatchedCircuit[] };
  balancer?: { readonly instances: InstanceStatus[] };
  pool?: PoolStatus;
  bulkhead?: { readonly status: BulkheadStatus; readonly isOwn: boolean };
  rateLimit?: { readonly status: RateLimitStatus; readonly isOwn: boolean };
  cache?: CacheStatus;
}
