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
  client: section({
    defaultToProperties: flag.describe('False puts code above files.'),
    defaultConfig: text.describe('The name of the block that applies to all clients.'),
    config: section({}),
  }),
  discovery: registrySettings,
  ...importSettings,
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
