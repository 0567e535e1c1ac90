import { type Registries, REGISTRY_NAMES, type RegistryName, registrySettings } from '../discovery/registries.js';
import { fullSource, type Layer, placeholdersInUrl } from '../settings/assignment.js';
import { section } from '../settings/kinds.js';
import { nest } from '../settings/merge.js';
import { flag, text } from '../settings/value-kinds.js';
import type { Notices } from '../sources/notices.js';
import type { PropertySet } from '../sources/property.js';
import { importSettings } from '../sources/remote-import.js';
import { registrationSettings } from './registration-settings.js';
import { defaultEureka, registriesOf } from './spring/registries.js';
import type { SpringKeys } from './spring/spring-keys.js';

/** What stands under `feign`, beside the clients' blocks. */
export const globalSchema = section({
  /** The clients' blocks, and how they combine with settings in code. */
  client: section({
    /**
     * With `false`, settings in code override those in files.
     * @default true
     */
    defaultToProperties: flag,
    /**
     * The name of the block for all clients.
     * @default default
     */
    defaultConfig: text,
    /** The clients' blocks, by `contextId`. */
    config: section({}),
  }),
  /** The registries in which clients look up instances. */
  discovery: registrySettings,
  ...importSettings,
  /** The application's own entry in Eureka or Nacos. */
  registration: section(registrationSettings),
});

interface RegistrySetUp {
  readonly name: RegistryName;
  readonly source: string;
}

/** Returns each registry that has a key in the layer. Its source is where its URL is written, or else its first key. */
function registriesSetUpBy(layer: Layer): RegistrySetUp[] {
  const registries: RegistrySetUp[] = [];
  for (const name of REGISTRY_NAMES) {
    const assignments = layer.filter(({ path }) => path[0] === name);
    const main = assignments.findLast(({ path }) => path[1] === 'url') ?? assignments[0];
    if (main) registries.push({ name, source: fullSource(main) });
  }
  return registries;
}

/** The assignments under `feign.discovery`, with paths that start at the registry's name. */
function ownRegistryKeys(global: Layer): Layer {
  const underDiscovery = global.filter(({ path }) => path[0] === 'discovery');
  return underDiscovery.map((assignment) => ({ ...assignment, path: assignment.path.slice(1) }));
}

/** The assignments that Spring's keys give the registries. */
function springRegistryKeys(springKeys: SpringKeys, own: Layer): Layer {
  const written = registriesOf(springKeys);
  const isAnyRegistrySetUp = own.length > 0 || written.length > 0;
  const spring = isAnyRegistrySetUp ? written : defaultEureka(springKeys);

  // If our own keys give a registry's URL, Spring's credentials and filters were meant for another server.
  const hasOwnUrl = (registry: string | undefined): boolean =>
    own.some(({ path }) => path[0] === registry && path[1] === 'url');
  return spring.filter(({ path }) => !hasOwnUrl(path[0]));
}

/** Merges the registries' settings field by field, and decides which one serves the clients that name none. */
export function chooseRegistries(global: Layer, springKeys: SpringKeys, notices: Notices): Registries {
  const own = ownRegistryKeys(global);
  const spring = springRegistryKeys(springKeys, own);
  const settings = nest([...spring, ...own]) as Registries['settings'];

  // Our own keys in local files come first. Then come our own in imports and bootstrap files, and then Spring's.
  const local = registriesSetUpBy(own.filter(({ set }) => !(set as PropertySet).isLenient));
  const allRegistries = [...registriesSetUpBy(own), ...registriesSetUpBy(spring)];
  const [first, ...others] = allRegistries;
  if (!first) return { settings, automatic: [] };
  const automatic = local.length > 0 ? local : [first];

  // A registry that is silently passed over needs a warning. With two automatic ones, a client gets an error instead.
  const rival = others.find(({ name }) => name !== first.name);
  const isRivalPassedOver = rival !== undefined && automatic.length === 1;
  if (isRivalPassedOver) {
    const problem = `${rival.name} is set up beside ${automatic[0]!.name}, which clients use`;
    notices.warn(`${rival.source}: ${problem}. Choose with load-balancer.discovery.`);
  }
  return { settings, automatic, placeholders: own.flatMap(placeholdersInUrl) };
}
