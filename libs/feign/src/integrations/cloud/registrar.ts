import type { Servers } from '../../discovery/registry-servers.js';
import type { registrationSettings } from '../../config/registration-settings.js';
import type { Resolved } from '../../settings/kinds.js';
import type { Placeholders } from '../../sources/placeholders.js';
import type { OwnAddress } from './own-address.js';

/** Whether an instance wants calls. */
export type RegistrationStatus = 'UP' | 'DOWN';

/** What an instance's entry is made from. Our own settings win over Spring's keys. */
export interface EntryFacts {
  readonly own: Partial<Omit<Resolved<typeof registrationSettings>, 'metadata'>>;
  readonly metadata: Readonly<Record<string, string>>;
  readonly keys: Placeholders;
  readonly address: OwnAddress;
  /** The registry's settings under `feign.discovery`. */
  readonly registry: { username?: string; password?: string; namespace?: string; group?: string };
  warn(this: void, message: string): void;
}

/** One instance's entry in one kind of registry, and the requests that keep it there. */
export interface Registrar {
  /** For the log: the name, and the address that callers use. */
  readonly label: string;
  /** What the registry tells instances apart by. */
  readonly identity: unknown;
  /** All that is sent. */
  readonly entry: unknown;
  readonly heartbeatInterval: number;
  readonly failsFast: boolean;
  readonly firstStatus: RegistrationStatus;
  register(servers: Servers, status: RegistrationStatus): Promise<unknown>;
  /** Gives false if the registry does not know the instance. */
  heartbeat(servers: Servers, status: RegistrationStatus): Promise<boolean | undefined>;
  deregister(servers: Servers): Promise<unknown>;
}

export const NO_NAME = 'Registration needs a name. Set spring.application.name, or feign.registration.name.';
