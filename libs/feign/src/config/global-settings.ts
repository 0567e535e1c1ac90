import { type Registries, REGISTRY_NAMES, registrySettings } from '../discovery/registries.js';
import { fullSource, type Layer } from '../settings/assignment.js';
import { flag, section, text } from '../settings/kinds.js';
import { nest } from '../settings/merge.js';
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

/** Merges the registries field by field. One that our own keys set up is chosen over one that only Spring's do. */
export function chooseRegistries(global: Layer, keys: SpringKeys, notices: Notices): Registries {
  const own = global
    .filter(({ path }) => path[0] === 'discovery')
    .map((each) => ({ ...each, path: each.path.slice(1) }));
  const named = registriesOf(keys);
  const spring = own.length + named.length > 0 ? named : defaultEureka(keys);
  // Spring's credentials and filters are for Spring's server.
  const hasOwnUrl = (name?: string): boolean => own.some(({ path }) => path[0] === name && path[1] === 'url');
  const borrowed = spring.filter(({ path }) => !hasOwnUrl(path[0]));
  const strict = own.filter(({ set }) => !(set as PropertySet).isLenient);
  const setUpBy = (layer: Layer) =>
    REGISTRY_NAMES.flatMap((name) => {
      const keys = layer.filter(({ path }) => path[0] === name);
      const main = keys.findLast(({ path }) => path[1] === 'url') ?? keys[0];
      return main ? [{ name, source: fullSource(main) }] : [];
    });
  const [chosen, ...others] = [...setUpBy(own), ...setUpBy(borrowed)];
  const rival = others.find(({ name }) => name !== chosen!.name);
  if (rival && setUpBy(strict).length < 2) {
    notices.warn(
      `${rival.source}: ${rival.name} is set up beside ${(setUpBy(strict)[0] ?? chosen!).name}, which clients use. Choose with load-balancer.discovery.`,
    );
  }
  return {
    settings: nest([...borrowed, ...own]) as Registries['settings'],
    automatic: strict.length > 0 ? setUpBy(strict) : chosen ? [chosen] : [],
  };
}
