import type { registrationSettings } from '../../config/registration-settings.js';
import type { Servers } from '../../discovery/registry-servers.js';
import type { Resolved } from '../../settings/kinds.js';
import type { Placeholders } from '../../sources/placeholders.js';
import type { OwnAddress } from './own-address.js';

/** Whether an instance wants calls. */
export type RegistrationStatus = 'UP' | 'DOWN';

/** Everything that an instance's entry in a registry is made from. */
export interface RegistrarContext {
  /** The settings under `feign.registration`, merged with the module's options. They win over Spring's keys. */
  readonly settings: Partial<Omit<Resolved<typeof registrationSettings>, 'metadata'>>;
  /** The `metadata` of those settings, with each value as text. */
  readonly metadata: Readonly<Record<string, string>>;
  /** All of the application's properties, from which Spring's keys are read. */
  readonly properties: Placeholders;
  readonly address: OwnAddress;
  /** The registry's settings under `feign.discovery`. */
  readonly registry: { username?: string; password?: string; namespace?: string; group?: string };
  warn(this: void, message: string): void;
}

/** One instance's entry in one kind of registry, and the requests that keep it there. */
export interface Registrar {
  /** Names the instance in the log, as in `'orders' at http://10.0.0.7:8080`. */
  readonly label: string;
  /** The values by which the registry tells instances apart. If a reload changes them, the old entry is removed. */
  readonly identity: unknown;
  /** Everything that is sent to the registry. If a reload changes it, the instance registers again. */
  readonly entry: unknown;
  /** The milliseconds from one heartbeat to the next. */
  readonly heartbeatInterval: number;
  /** Whether start-up stops if the first registration fails. */
  readonly failsFast: boolean;
  readonly firstStatus: RegistrationStatus;
  register(servers: Servers, status: RegistrationStatus): Promise<unknown>;
  /** Resolves to false if the registry does not know the instance. */
  heartbeat(servers: Servers, status: RegistrationStatus): Promise<boolean | undefined>;
  deregister(servers: Servers): Promise<unknown>;
}

export const MISSING_NAME_MESSAGE =
  'Registration needs a name. Set spring.application.name, or feign.registration.name.';
