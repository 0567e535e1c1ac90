import type { RegistryName } from '../../discovery/registries.js';
import type { registrationSettings } from '../../config/registration-settings.js';
import type { SettingsSnapshot } from '../../config/settings-snapshot.js';
import { FeignConfigError } from '../../http/errors.js';
import type { Layer } from '../../settings/assignment.js';
import { parseFlag, type Resolved } from '../../settings/kinds.js';
import { nest } from '../../settings/merge.js';
import { Placeholders } from '../../sources/placeholders.js';
import type { TlsOptions } from '../../transport/tls.js';
import { eurekaRegistrar } from './eureka-registrar.js';
import { nacosRegistrar } from './nacos-registrar.js';
import { type OwnAddress, suppliedKeys } from './own-address.js';
import type { EntryFacts, Registrar } from './registrar.js';

export type RegistrationSettings = Partial<Resolved<typeof registrationSettings>>;

/** Where and as what an application registers. */
export interface Plan {
  /** As in messages. */
  readonly registry: string;
  readonly servers: EntryFacts['registry'] & { readonly url?: string[]; readonly tls?: TlsOptions };
  readonly registrar: Registrar;
}

const REGISTRIES = {
  eureka: {
    registry: 'Eureka',
    registrarOf: eurekaRegistrar,
    switches: ['eureka.client.enabled', 'eureka.client.register-with-eureka'],
  },
  nacos: {
    registry: 'Nacos',
    registrarOf: nacosRegistrar,
    switches: ['spring.cloud.nacos.discovery.enabled', 'spring.cloud.nacos.discovery.register-enabled'],
  },
};
const SWITCHES = ['spring.cloud.discovery.enabled', 'spring.cloud.service-registry.auto-registration.enabled'];
/** Spring chooses the address by these. */
const INTERFACE_KEYS = [
  'spring.cloud.inetutils.preferred-networks',
  'spring.cloud.inetutils.ignored-interfaces',
  'spring.cloud.nacos.discovery.network-interface',
];

/** The options in code, merged with `feign.registration` as a client's settings are. */
export function settingsOf({ global, globalLayer }: SettingsSnapshot, code: Layer): RegistrationSettings {
  const files = globalLayer.flatMap((each) =>
    each.path[0] === 'registration' ? { ...each, path: each.path.slice(1) } : [],
  );
  return nest(global.client?.defaultToProperties === false ? [...files, ...code] : [...code, ...files]) as never;
}

/** The registry that clients use, unless they name another. */
function registryOf(snapshot: SettingsSnapshot): RegistryName | undefined {
  const { automatic, settings } = snapshot.registries;
  const chosen = snapshot.defaults.findLast(({ path }) => path.join('.') === 'loadBalancer.discovery')?.value;
  if (typeof chosen === 'string' && chosen in settings) return chosen as RegistryName;
  if (chosen === undefined && automatic.length < 2) return automatic[0]?.name;
  const problem = chosen === undefined ? 'several registries are set up' : 'clients use none that is set up';
  throw new FeignConfigError([
    `Registration needs Eureka or Nacos, but ${problem}. Choose one with load-balancer.discovery in the default block.`,
  ]);
}

/** Gives the key that turns registration off, if one does. It throws if the application cannot be registered. */
export function planOf(
  snapshot: SettingsSnapshot,
  { metadata = {}, ...own }: RegistrationSettings,
  { address, random, warn }: { address: OwnAddress; random: object; warn: (message: string) => void },
): Plan | string {
  if (own.enabled === false) return 'enabled';
  const name = registryOf(snapshot);
  const kind = name === 'eureka' || name === 'nacos' ? REGISTRIES[name] : undefined;
  const switches = [...SWITCHES, ...(kind ? [kind] : Object.values(REGISTRIES)).flatMap((each) => each.switches)];
  const off = switches.find((key) => parseFlag(snapshot.property(key) ?? '') === false);
  if (off && !own.enabled) return off;
  if (!kind) {
    const found = name ? `clients use ${name}` : 'no registry is set up';
    throw new FeignConfigError([
      `Registration needs Eureka or Nacos, but ${found}. Set feign.discovery.eureka.url or feign.discovery.nacos.url, or turn it off with feign.registration.enabled.`,
    ]);
  }
  if (!own.port && address.port === undefined)
    throw new FeignConfigError(['The server listens on no TCP port. Set feign.registration.port.']);
  for (const key of INTERFACE_KEYS.filter((each) => !own.host && snapshot.property(each)))
    warn(`${key} has no effect here. If the address ${address.ip} is wrong, set feign.registration.host.`);

  const servers = snapshot.registries.settings[name!]!;
  const registrar = kind.registrarOf({
    own,
    metadata: Object.fromEntries(Object.entries(metadata).map(([key, values]) => [key, values.join()])),
    keys: new Placeholders([...snapshot.sources.sets, suppliedKeys(address, random)]),
    address,
    registry: servers,
    warn,
  });
  return { registry: kind.registry, servers, registrar };
}
