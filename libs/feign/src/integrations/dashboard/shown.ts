import type { ClientStatus } from '../../telemetry/status.js';
import type { Health } from './health.js';

/** One client, as the dashboard's page shows it. */
export interface ShownClient extends ClientStatus {
  health: Health;
  /** One sentence for each problem that makes the client unwell or down. */
  reasons: string[];
  /** How many of its circuits are left out of `circuits`. */
  moreCircuits: number;
  /** The settings are present only if the page has asked for them. */
  settings?: Record<string, { value: unknown; source: string }>;
}

/** The JSON that the module sends to its page. It is not a public API; users have `FeignContext.status()`. */
export interface Overview {
  time: string;
  /** How many clients match the filter. If there are too many, `clients` has only those in the worst state. */
  total: number;
  clients: ShownClient[];
  allowChanges: boolean;
}
