import type { Awaitable } from '../async/awaitable.js';
import { FeignConfigError } from '../http/errors.js';
import type { PropertySet } from './property.js';

/** One document of settings that an importer has fetched. */
export interface ImportedSource {
  /** Stands in messages and in `describe()`, so it must hold no secret. */
  name: string;
  /** An object shaped like a file, with nested or dotted keys; or the text of a file in the `format`. */
  properties: object | string;
  /** Default: `yaml`. */
  format?: 'yaml' | 'properties' | 'json';
  /** `profile` puts it above the local files of the profiles, and `lowest` below all files. Default: just above the import. */
  rank?: 'profile' | 'lowest';
}

/** The text of a key in any spelling, with its placeholders resolved. */
export type PropertyLookUp = (key: string) => string | undefined;

/** What an importer knows of the application. */
export interface ImportContext {
  /** The active profiles, from low to high. */
  readonly profiles: readonly string[];
  /** Reads the local sources, and the imports before this one. */
  readonly property: PropertyLookUp;
  /** Aborts after `feign.import-timeout`, and when the application closes. */
  readonly signal: AbortSignal;
  /** There is no import, and `servesBootstrap` has agreed. The location is then empty. */
  readonly isBootstrap: boolean;
  /** The application runs under the test kit, and should contact no server. */
  readonly isOffline: boolean;
  /** Logs a warning, once for as long as it holds. */
  warn(this: void, message: string): void;
  /** @internal What `property` reads. */
  readonly sets: readonly PropertySet[];
  /** @internal What the last successful `load` gave. */
  readonly previous: readonly ImportedSource[] | undefined;
}

/** Serves one prefix of `spring.config.import`. */
export interface ConfigImporter {
  /** Such as `vault`, for `vault:secret/orders`. */
  readonly prefix: string;
  /** Resolves to the sources from low to high, or to undefined if nothing is there. Rejects if the server fails. */
  load(location: string, context: ImportContext): Awaitable<readonly ImportedSource[] | undefined>;
  /** Whether the keys of a bootstrap file name its server, so that it is asked without an import. */
  servesBootstrap?(property: PropertyLookUp): boolean;
  /** What a failure does at start-up. Default: there is one attempt, and start-up stops unless the import is optional. */
  onFailure?(
    location: string,
    context: { property: PropertyLookUp; isOptional: boolean },
  ): { stopsStartUp: boolean; retryDelays?: readonly number[] };
}

/** The `importers` option by prefix. */
export function importersByPrefix(given: readonly ConfigImporter[] = []): Map<string, ConfigImporter> {
  const importers = new Map<string, ConfigImporter>();
  const problems = [given].flat().flatMap((importer, index) => {
    const { prefix, load } = Object(importer) as { prefix?: unknown; load?: unknown };
    const name = `forRoot: importers[${index}]`;
    if (typeof prefix !== 'string' || typeof load !== 'function')
      return `${name} must be an object with a prefix and a load method, such as the result of configServer().`;
    const bare = prefix.replace(/:$/, '').toLowerCase();
    if (!/^[a-z][a-z\d-]+$/.test(bare)) return `${name} has the prefix '${prefix}'. Use a word, such as 'vault'.`;
    if (importers.has(bare) || /^(file|configtree|optional)$/.test(bare))
      return `${name} has the prefix '${prefix}', which is already in use.`;
    importers.set(bare, importer);
    return [];
  });
  if (problems.length > 0) throw new FeignConfigError(problems);
  return importers;
}

const BUILT_IN: Record<string, string> = { configserver: 'configServer()', nacos: 'nacosConfig()' };

export const addImporter = (prefix: string): string =>
  Object.hasOwn(BUILT_IN, prefix)
    ? `Add ${BUILT_IN[prefix]} from nestjs-feign/cloud to forRoot({ importers })`
    : `Add an importer for ${prefix}: to forRoot({ importers }), or list a file in forRoot({ configFiles })`;

/** The advice for the keys of a configuration server, unless its importer is in use. */
export const notFetched = (prefix: string): string =>
  `Settings on a configuration server are not fetched without an importer and an import. ${addImporter(prefix)}, and ${prefix}: to spring.config.import`;
