import { declarationOf, namesOf, qualifierOf } from '../client/declaration.js';
import { type Blocks, ExternalSettings, type KnownClient } from '../config/external-settings.js';
import { DefaultContract, lineage, ownMethods } from '../contract/default-contract.js';
import type { Class } from '../contract/metadata.js';
import type { Layer } from '../settings/assignment.js';
import { didYouMean } from '../text/nearest.js';
import { loadedClients } from './feign-client.decorator.js';
import type { FeignModuleOptions } from './feign-module.options.js';

const methodsOf = (type: Class): string[] => lineage(type).flatMap((level) => ownMethods(level).map(([name]) => name));

/** The texts of a client's decorators that may hold placeholders. */
function templatesOf(type: Class): (string | undefined)[] {
  const { name, contextId, url, path } = declarationOf(type) ?? {};
  const methods = new DefaultContract().parse(type);
  return [name, contextId, url, path, ...methods.flatMap((method) => [method.path, ...method.headers.flat()])];
}

/** One reading of the sources, sorted into the blocks of an application's clients. */
export class SettingsSnapshot {
  readonly readAt = Date.now();
  readonly external: ExternalSettings;
  readonly warnings: readonly string[];
  /** The registered clients by contextId. */
  readonly types = new Map<string, Class>();
  readonly #qualifiers = new Map<string, Class>();
  readonly #known = new Map<Class, KnownClient>();
  #blocks: Blocks | undefined;

  /** Throws if a source cannot be read. Mistakes outside the clients' own blocks are in `external.problems`. */
  constructor(options: FeignModuleOptions, folder: string, registered: readonly Class[], isOffline: boolean) {
    const declared = (): string => registered.flatMap(templatesOf).join();
    this.external = new ExternalSettings(options, folder, options.components ?? {}, isOffline, declared);
    this.register(registered, this.external.problems);
    this.warnings = this.external.warnings;
  }

  /** Adds the clients that are new, as those of a lazily loaded module are. */
  register(types: readonly Class[], problems: string[]): void {
    const added = types.filter((type) => !this.#known.has(type));
    for (const type of added) {
      const [client, qualifier] = [this.#describe(type, problems), qualifierOf(type)];
      const [rival, namesake] = [this.types.get(client.contextId), this.#qualifiers.get(qualifier)];
      if (rival) {
        const problem = `${rival.name} and ${type.name} have the same contextId '${client.contextId}'`;
        problems.push(`${problem}. Give one a contextId of its own, or list the clients in forRoot({ clients }).`);
      } else if (namesake) {
        problems.push(`${namesake.name} and ${type.name} have the same qualifier '${qualifier}'. Change one.`);
      }
      this.types.set(client.contextId, rival ?? type);
      this.#qualifiers.set(qualifier, type);
      this.#known.set(type, client);
    }
    if (added.length > 0 || !this.#blocks) this.#blocks = this.external.bind([...this.#known.values()], problems);
  }

  /** Adds the mistakes in the client's own block, which so do not matter for a client that a test replaces. */
  blocksOf(type: Class, problems: string[]): { defaults: Layer; own: Layer } {
    const known = this.#known.get(type);
    const client = known ?? this.#describe(type, problems);
    const { defaults, own } = known ? this.#blocks! : this.external.bind([...this.#known.values(), client], problems);
    return { defaults, own: own(client, problems) };
  }

  /** Settings for all clients may name the method of any one, even of one that is built later. */
  checkMethodNames(type: Class, shared: readonly Layer[], problems: string[]): void {
    const { methods } = this.#blocks!;
    for (const { path, source } of shared.flat()) {
      const [section, name = ''] = path;
      if (section !== 'methods' || methods.includes(name)) continue;
      if ([type, ...loadedClients].some((client) => methodsOf(client).includes(name))) continue;
      problems.push(`${source}: no client has a method '${name}'.${didYouMean(name, methods)}`);
    }
  }

  #describe(type: Class, problems: string[]): KnownClient {
    return { ...namesOf(type, { ...this.external, problems }), methods: methodsOf(type) };
  }
}
