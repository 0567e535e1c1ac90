import type { ClientStatus } from '../../telemetry/status.js';
import type { Health } from './health.js';

export interface ShownClient extends ClientStatus {
  health: Health;
  reasons: string[];
  /** How many of its circuits are left out of `circuits`. */
  moreCircuits: number;
  /** Only if the page has asked for them. */
  settings?: Record<string, { value: unknown; source: string }>;
}

/** The JSON between the module and its page. It is no public API: `FeignContext.status()` is. */
export interface Overview {
  time: string;
  /** How many clients match the filter. `clients` has those that are worst off. */
  total: number;
  clients: ShownClient[];
  allowChanges: boolean;
}
