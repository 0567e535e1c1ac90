import type { Registries } from '../balancing/discovery/registries.js';
import type { Binding, Layer } from '../settings/assignment.js';
import type { Components } from '../settings/component.js';
import { nest } from '../settings/merge.js';
import { clientSchema, globalSchema } from '../settings/schema.js';
import { bindBlock } from './binder.js';
import { readSources, type SourceOptions } from './files.js';
import { canonical, Placeholders, placeholdersIn } from './placeholders.js';
import { type ClientName, Router } from './router.js';
import { withoutSwitchedOff } from './spring-switches.js';

interface Globals {
  client?: { defaultToProperties?: boolean; defaultConfig?: string };
  discovery?: Registries;
}

export interface KnownClient extends ClientName {
  /** The names of its class's methods. */
  readonly methods: readonly string[];
}

export interface Blocks {
  readonly defaults: Layer;
  /** The names of all clients' methods. */
  readonly methods: readonly string[];
  own(this: void, client: KnownClient, problems: string[]): Layer;
}

/** One reading of the files, the `properties` option and the environment. */
export class ExternalSettings implements Binding {
  readonly problems: string[] = [];
  /** The files to watch. */
  readonly paths: readonly string[];
  readonly resolve: (text: string) => string;
  readonly isReferredTo: (key: string) => boolean;
  readonly registries: Registries;
  /** Whether these settings win over those in code. */
  readonly isAboveCode: boolean;
  readonly #defaultName: string;
  readonly #router: Router;

  /**
   * Throws if a source cannot be read at all. Wrong keys and values go to `problems`.
   * @param declared Gives the text of the clients' decorators.
   */
  constructor(
    options: SourceOptions,
    folder: string,
    readonly components: Components,
    readonly isOffline: boolean,
    declared: () => string,
  ) {
    const { sets, paths } = readSources(options, folder);
    this.paths = paths;
    this.resolve = new Placeholders(sets).resolve;
    let names: Set<string> | undefined;
    this.isReferredTo = (key) => {
      names ??= placeholdersIn([declared(), ...sets.flatMap(({ properties }) => properties.map(({ value }) => value))]);
      return names.has(canonical(key));
    };
    this.#router = new Router(withoutSwitchedOff(sets, this.resolve));
    const { client, discovery } = nest(
      bindBlock(globalSchema, this.#router.global, " under 'feign'", [], this),
    ) as Globals;
    this.registries = discovery ?? {};
    this.isAboveCode = client?.defaultToProperties ?? true;
    this.#defaultName = client?.defaultConfig ?? 'default';
  }

  get warnings(): string[] {
    return [...this.#router.warnings.values()];
  }

  /** Sorts the properties into the blocks of these clients, and checks the default one. */
  bind(clients: readonly KnownClient[], problems: string[]): Blocks {
    const binding = { ...this, problems };
    const blocks = this.#router.blocks(clients, this.#defaultName);
    const allMethods = [...new Set(clients.flatMap(({ methods }) => methods))];
    const defaults = bindBlock(
      clientSchema,
      blocks.get(this.#defaultName)!,
      ' in the default block',
      allMethods,
      binding,
    );
    for (const { path, source } of defaults) {
      if (!/^(methods\.[^.]+\.)?(url|path)$/.test(path.join('.'))) continue;
      binding.problems.push(`${source}: '${path.at(-1)}' is not allowed in the default block. Move it to a client's.`);
    }
    const own: Blocks['own'] = ({ contextId, methods }, found) =>
      bindBlock(clientSchema, blocks.get(contextId)!, ` for client '${contextId}'`, methods, {
        ...this,
        problems: found,
      });
    return { defaults, methods: allMethods, own };
  }
}
