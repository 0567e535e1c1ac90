import type {
  BulkheadStatus,
  CacheStatus,
  CircuitStatus,
  InstanceStatus,
  PoolStatus,
  RateLimitStatus,
} from '../call/parts.js';
import type { ActivityStatus } from './activity.js';

export interface MethodStatus extends ActivityStatus {
  methodKey: string;
  /** The verb. */
  method: string;
  route: string;
  /** Present only if the method has a bulkhead of its own. */
  bulkhead?: BulkheadStatus;
  /** Present only if the method has a rate limit of its own. */
  rateLimit?: RateLimitStatus;
}

export interface ClientStatus {
  contextId: string;
  /** The service. */
  name: string;
  /** False if all of its methods are turned off. */
  enabled: boolean;
  /** Whether the client was made by `FeignContext.create`. */
  created: boolean;
  circuits: (CircuitStatus & { methodKey: string })[];
  /** Empty unless the client is load-balanced. Instances from a registry appear only after the first call. */
  instances: InstanceStatus[];
  pool?: PoolStatus;
  bulkhead?: BulkheadStatus;
  rateLimit?: RateLimitStatus;
  cache?: CacheStatus;
  methods: MethodStatus[];
}

/** An application's clients at one moment, as plain JSON with its secrets masked. */
export interface FeignStatus {
  /** In ISO 8601. */
  time: string;
  clients: ClientStatus[];
}
