import { Cancellation } from '../../call/cancellation.js';
import type { Redactor } from '../../http/redactor.js';
import { section, type Shape } from '../../settings/kinds.js';
import { NodeWire } from '../../transport/node-wire.js';
import { sideChannel } from '../../transport/side-channel.js';
import type { Discovery } from '../instance.js';
import { consul } from './consul.js';
import { dns } from './dns.js';
import { eureka } from './eureka.js';
import { nacos } from './nacos.js';

const REGISTRIES = { eureka, consul, nacos, dns };

export type RegistryName = keyof typeof REGISTRIES;
export const REGISTRY_NAMES = Object.keys(REGISTRIES) as RegistryName[];

/** The settings of each registry that is set up. */
export type Registries = { readonly [Name in RegistryName]?: object };

export const registrySettings = section(
  Object.fromEntries(REGISTRY_NAMES.map((name) => [name, section<Shape>(REGISTRIES[name].settings)])),
);

const REQUEST_TIMEOUT = 5000;
const POOL = { maxConnections: 8, idleTimeout: 4000, maxConnectionAge: 300_000, maxHeaderSize: 2 ** 16 };

export function openRegistry(
  name: RegistryName,
  registries: Registries,
  redactor: Redactor,
): Discovery & { close(): void } {
  const closing = new Cancellation();
  const wire = new NodeWire(POOL);
  closing.on(() => wire.close());
  const send = sideChannel(wire, redactor, closing, REQUEST_TIMEOUT);
  const discovery = REGISTRIES[name].open((registries[name] ?? {}) as never, send, closing);
  return { ...discovery, close: () => closing.abort(new Error('The application is closing')) };
}
