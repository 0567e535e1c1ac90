import type { RegistryName } from '../../discovery/registries.js';
import type { registrationSettings } from '../../config/registration-settings.js';
import type { SettingsSnapshot } from '../../config/settings-snapshot.js';
import { FeignConfigError } from '../../http/errors.js';
import type { Assignment, Layer } from '../../settings/assignment.js';
import type { Resolved } from '../../settings/kinds.js';
import { nest } from '../../settings/merge.js';
import { parseFlag } from '../../settings/value-kinds.js';
import { Placeholders } from '../../sources/placeholders.js';
import type { TlsOptions } from '../../transport/tls.js';
import { warnIfWorkersShareEntry } from './cluster-worker.js';
import { eurekaRegistrar } from './eureka-registrar.js';
import { warnOfMavenTokens } from './maven-tokens.js';
import { nacosRegistrar } from './nacos-registrar.js';
import { type OwnAddress, springBuiltInProperties } from './own-address.js';
import type { Registrar, RegistrarContext } from './registrar.js';

export type RegistrationSettings = Partial<Resolved<typeof registrationSettings>>;

/** Says in which registry an application registers, and with which entry. */
export interface Plan {
  /** The registry's name for messages, such as `Eureka`. */
  readonly registry: string;
  /** The registry's settings under `feign.discovery`. */
  readonly servers: RegistrarContext['registry'] & { readonly url?: string[]; readonly tls?: TlsOptions };
  readonly registrar: Registrar;
}

interface Disabled {
  /** The key that turns registration off by being false. */
  readonly disabledBy: string;
}

interface PlanContext {
  readonly address: OwnAddress;
  readonly randomValues: object;
  readonly warn: (message: string) => void;
}

interface SupportedRegistry {
  readonly displayName: string;
  readonly createRegistrar: (context: RegistrarContext) => Registrar;
  /** If one of these keys of Spring's is false, the application does not register in this registry. */
  readonly enablingKeys: readonly string[];
}

const SUPPORTED_REGISTRIES: Partial<Record<RegistryName, SupportedRegistry>> = {
  eureka: {
    displayName: 'Eureka',
    createRegistrar: eurekaRegistrar,
    enablingKeys: ['eureka.client.enabled', 'eureka.client.register-with-eureka'],
  },
  nacos: {
    displayName: 'Nacos',
    createRegistrar: nacosRegistrar,
    enablingKeys: ['spring.cloud.nacos.discovery.enabled', 'spring.cloud.nacos.discovery.register-enabled'],
  },
};

const GENERAL_ENABLING_KEYS = [
  'spring.cloud.discovery.enabled',
  'spring.cloud.service-registry.auto-registration.enabled',
];

/** Spring chooses the network interface by these keys. They have no effect here. */
const NETWORK_INTERFACE_KEYS = [
  'spring.cloud.inetutils.preferred-networks',
  'spring.cloud.inetutils.ignored-interfaces',
  'spring.cloud.nacos.discovery.network-interface',
];

/**
 * Merges the options in code with `feign.registration`. As for a client, the files win unless
 * `defaultToProperties` is false.
 */
export function mergeRegistrationSettings(snapshot: SettingsSnapshot, fromCode: Layer): RegistrationSettings {
  const fromFiles: Assignment[] = [];
  for (const assignment of snapshot.globalLayer) {
    const [section, ...path] = assignment.path;
    if (section === 'registration') fromFiles.push({ ...assignment, path });
  }

  const doesCodeWin = snapshot.global.client?.defaultToProperties === false;
  const lowToHigh = doesCodeWin ? [...fromFiles, ...fromCode] : [...fromCode, ...fromFiles];
  return nest(lowToHigh) as RegistrationSettings;
}

function unclearRegistryError(problem: string): FeignConfigError {
  return new FeignConfigError([
    `Registration needs Eureka or Nacos, but ${problem}. Choose one with load-balancer.discovery in the default block.`,
  ]);
}

/** Returns the registry that clients use unless they name another, or undefined if none is set up. */
function findDefaultRegistry(snapshot: SettingsSnapshot): RegistryName | undefined {
  const { automatic, settings } = snapshot.registries;
  const chosen = snapshot.defaults.findLast(({ path }) => path.join('.') === 'loadBalancer.discovery')?.value;

  if (chosen === undefined) {
    if (automatic.length > 1) throw unclearRegistryError('several registries are set up');
    return automatic[0]?.name;
  }

  const isSetUp = typeof chosen === 'string' && chosen in settings;
  if (!isSetUp) throw unclearRegistryError('clients use none that is set up');
  return chosen as RegistryName;
}

/**
 * Finds a key of Spring's that turns registration off. If `registry` is undefined, the keys of all supported registries
 * count.
 */
function findDisablingKey(snapshot: SettingsSnapshot, registry: SupportedRegistry | undefined): string | undefined {
  const registries = registry ? [registry] : Object.values(SUPPORTED_REGISTRIES);
  const keys = [...GENERAL_ENABLING_KEYS, ...registries.flatMap(({ enablingKeys }) => enablingKeys)];
  return keys.find((key) => parseFlag(snapshot.property(key) ?? '') === false);
}

function warnOfNetworkInterfaceKeys(snapshot: SettingsSnapshot, { address, warn }: PlanContext): void {
  const keysInUse = NETWORK_INTERFACE_KEYS.filter((key) => snapshot.property(key));
  for (const key of keysInUse) {
    warn(`${key} has no effect here. If the address ${address.ip} is wrong, set feign.registration.host.`);
  }
}

/**
 * Returns the plan, or the key that turns registration off. It throws if registration is on but its settings are wrong
 * or incomplete.
 */
export function planRegistration(
  snapshot: SettingsSnapshot,
  registration: RegistrationSettings,
  context: PlanContext,
): Plan | Disabled {
  const { metadata = {}, ...settings } = registration;
  const { address, randomValues, warn } = context;
  if (settings.enabled === false) return { disabledBy: 'enabled' };

  const registryName = findDefaultRegistry(snapshot);
  const registry = registryName ? SUPPORTED_REGISTRIES[registryName] : undefined;

  // Our own `enabled: true` wins over Spring's keys.
  const disablingKey = findDisablingKey(snapshot, registry);
  if (disablingKey && !settings.enabled) return { disabledBy: disablingKey };

  if (!registry) {
    const problem = registryName ? `clients use ${registryName}` : 'no registry is set up';
    throw new FeignConfigError([
      `Registration needs Eureka or Nacos, but ${problem}. ` +
        'Set feign.discovery.eureka.url or feign.discovery.nacos.url, or turn it off with feign.registration.enabled.',
    ]);
  }
  if (!settings.port && address.port === undefined) {
    throw new FeignConfigError(['The server listens on no TCP port. Set feign.registration.port.']);
  }
  if (!settings.host) warnOfNetworkInterfaceKeys(snapshot, context);

  const servers = snapshot.registries.settings[registryName!]!;
  const textMetadata = Object.fromEntries(Object.entries(metadata).map(([key, values]) => [key, values.join(',')]));
  const registrar = registry.createRegistrar({
    settings,
    metadata: textMetadata,
    properties: new Placeholders([...snapshot.sources.sets, springBuiltInProperties(address, randomValues)]),
    address,
    registry: servers,
    warn,
  });
  warnOfMavenTokens(`The registration in ${registry.displayName}`, registrar.entry, warn);
  const workerEntry = { registry: registry.displayName, identity: registrar.identity, id: settings.id, randomValues };
  warnIfWorkersShareEntry(workerEntry, warn);

  return { registry: registry.displayName, servers, registrar };
}
