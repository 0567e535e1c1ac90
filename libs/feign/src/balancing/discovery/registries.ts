import { Cancellation } from '../../call/cancellation.js';
import type { Redactor } from '../../http/redactor.js';
import { axiosWire } from '../../transport/axios-wire.js';
import { sideChannel } from '../../transport/side-channel.js';
import type { Discovery } from '../instance.js';
import { consulDiscovery, type ConsulOptions } from './consul.js';
import { dnsDiscovery, type DnsOptions } from './dns.js';
import { eurekaDiscovery, type EurekaOptions } from './eureka.js';
import { nacosDiscovery, type NacosOptions } from './nacos.js';

export interface Registries {
  readonly eureka?: EurekaOptions;
  readonly consul?: ConsulOptions;
  readonly nacos?: NacosOptions;
  readonly dns?: DnsOptions;
}

export const REGISTRY_NAMES = ['eureka', 'consul', 'nacos', 'dns'] as const;
export type RegistryName = (typeof REGISTRY_NAMES)[number];

const REQUEST_TIMEOUT = 5000;

export function openRegistry(
  name: RegistryName,
  registries: Registries,
  redactor: Redactor,
): Discovery & { close(): void } {
  const closing = new Cancellation();
  const close = (): void => closing.abort(new Error('The application is closing'));
  if (name === 'dns') return { ...dnsDiscovery(registries.dns ?? {}, closing), close };

  const options = registries[name];
  if (!options?.url?.length) throw new Error(`discovery through ${name} needs a URL. Set feign.discovery.${name}.url`);
  const wire = axiosWire({ connectTimeout: REQUEST_TIMEOUT, maxConnections: 8 });
  closing.on(() => void wire.close());
  const open = { eureka: eurekaDiscovery, consul: consulDiscovery, nacos: nacosDiscovery }[name];
  return { ...open(options, sideChannel(wire, redactor, closing, REQUEST_TIMEOUT)), close };
}
