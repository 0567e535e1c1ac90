import type { Awaitable } from '../async/awaitable.js';
import { FeignConfigError } from '../http/errors.js';
import type { PropertySet } from './property.js';

/** One document of settings that an importer has fetched. */
export interface ImportedSource {
  /** The name appears in messages and in `describe()`, so it must hold no secret. */
  name: string;
  /** An object shaped like a file, with nested or dotted keys; or the text of a file in the `format`. */
  properties: object | string;
  /** The format of `properties`, if that is text. Default: `yaml`. */
  format?: 'yaml' | 'properties' | 'json';
  /**
   * `profile` ranks the source above the local files of the profiles, and `lowest` ranks it below all files.
   * By default it ranks just above the document that imports it.
   */
  rank?: 'profile' | 'lowest';
}

/** Returns the value of a key, which may be in any spelling, with its placeholders resolved. */
export type PropertyLookUp = (key: string) => string | undefined;

/** What an importer knows of the application. */
export interface ImportContext {
  /** The active profiles, from the lowest precedence to the highest. */
  readonly profiles: readonly string[];
  /** Reads the local sources, and the imports before this one. */
  readonly property: PropertyLookUp;
  /** Aborts after `feign.import-timeout`, and when the application closes. */
  readonly signal: AbortSignal;
  /** True if the importer runs without an import, because `servesBootstrap` returned true. The location is then empty. */
  readonly isBootstrap: boolean;
  /** True if the application runs under the test kit, and should contact no server. */
  readonly isOffline: boolean;
  /**
   * Logs a warning. It is not logged again while each later `load` gives the same warning. If `load` fails, the warning
   * becomes a part of the failure's message.
   */
  warn(this: void, message: string): void;
  /** @internal Gives the sentence that ends the warning of a missing import, if `load` resolves to undefined. */
  explainMissing(this: void, explanation: string): void;
  /** @internal The sets that `property` reads. */
  readonly sets: readonly PropertySet[];
  /** @internal The result of the last successful `load`. */
  readonly previous: readonly ImportedSource[] | undefined;
}

/** Serves one prefix of `spring.config.import`. */
export interface ConfigImporter {
  /** The prefix that it serves, such as `vault` for `vault:secret/orders`. */
  readonly prefix: string;
  /**
   * Resolves to the sources, from the lowest precedence to the highest, or to undefined if nothing is at the location.
   * Rejects if the server fails.
   */
  load(location: string, context: ImportContext): Awaitable<readonly ImportedSource[] | undefined>;
  /** Returns true if the keys of a bootstrap file name the importer's server. `load` is then called without an import. */
  servesBootstrap?(property: PropertyLookUp): boolean;
  /** Decides what a failure does at start-up. By default there is one attempt, and start-up stops unless the import is optional. */
  onFailure?(
    location: string,
    context: { property: PropertyLookUp; isOptional: boolean },
  ): { stopsStartUp: boolean; retryDelays?: readonly number[] };
}

const VALID_PREFIX = /^[a-z][a-z\d-]+$/;
const TRAILING_COLON = /:$/;
const RESERVED_PREFIXES = ['file', 'configtree', 'optional'];

/** Checks the `importers` option, and returns each importer under its prefix, in lower case and without a colon. */
export function importersByPrefix(option: readonly ConfigImporter[] = []): Map<string, ConfigImporter> {
  const importers = new Map<string, ConfigImporter>();
  const problems: string[] = [];
  // A caller without type checks may pass one importer in place of a list.
  const candidates = [option].flat();

  for (const [index, importer] of candidates.entries()) {
    const subject = `forRoot: importers[${index}]`;
    if (!isImporter(importer)) {
      problems.push(
        `${subject} must be an object with a prefix and a load method, such as the result of configServer().`,
      );
      continue;
    }

    const prefix = importer.prefix.replace(TRAILING_COLON, '').toLowerCase();
    if (!VALID_PREFIX.test(prefix)) {
      problems.push(`${subject} has the prefix '${importer.prefix}'. Use a word, such as 'vault'.`);
    } else if (importers.has(prefix) || RESERVED_PREFIXES.includes(prefix)) {
      problems.push(`${subject} has the prefix '${importer.prefix}', which is already in use.`);
    } else {
      importers.set(prefix, importer);
    }
  }

  if (problems.length > 0) throw new FeignConfigError(problems);
  return importers;
}

function isImporter(candidate: Partial<ConfigImporter> | null | undefined): boolean {
  return typeof candidate?.prefix === 'string' && typeof candidate.load === 'function';
}
