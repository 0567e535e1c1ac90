import { clientSchema } from '../client/client-settings.js';
import { declarationOf, loadedClients, namesOf, qualifiersOf } from '../client/declaration.js';
import { methodsOf } from '../contract/default-contract.js';
import type { Class } from '../contract/metadata.js';
import type { Registries } from '../discovery/registries.js';
import { type Binding, type Layer, methodsNamedBy } from '../settings/assignment.js';
import { type Components, OTHERWISE } from '../settings/component.js';
import { nest } from '../settings/merge.js';
import { Notices } from '../sources/notices.js';
import { Placeholders } from '../sources/placeholders.js';
import type { PropertySet } from '../sources/property.js';
import type { Sources } from '../sources/read-sources.js';
import type { FileVersions } from '../sources/watch.js';
import { didYouMean } from '../text/nearest.js';
import { bindBlock } from './binder.js';
import { type ClientBlocks, type ClientIdentity, sortIntoBlocks } from './client-blocks.js';
import { chooseRegistries, globalSchema } from './global-settings.js';
import { keyFilesIn } from './key-files.js';
import { forOneClass, methodKeysOf } from './method-keys.js';
import { ReferencedKeys } from './referenced-keys.js';
import { Router } from './router.js';
import { findFeignClassEquivalent } from './spring/feign-classes.js';
import { springLayerFor } from './spring/projects.js';
import { warnOfUnusedResilience4jKeys } from './spring/resilience4j-layer.js';
import type { SpringClient } from './spring/spring-client.js';
import { SpringKeys } from './spring/spring-keys.js';
import { withoutSwitchedOff } from './spring/switches.js';

/** Matches the settings `url` and `path`, of a client or of a method, as in `methods.find.url`. */
const URL_OR_PATH_SETTING = /^(methods\.[^.]+\.)?(url|path)$/;

export interface BindingOptions {
  readonly components?: Components;
  readonly ignoreKeys?: string | readonly string[];
  readonly clients: readonly Class[];
  readonly isOffline: boolean;
  /** Leaves out bootstrap files, imports and the Spring keys that rank below our own. */
  readonly isStrict?: boolean;
}

type GlobalSettings = Partial<NonNullable<typeof globalSchema.value>>;

interface SortedProperties {
  readonly blocks: ClientBlocks;
  /** The settings of the default block, which is for all clients. */
  readonly defaults: Layer;
}

/**
 * The second step of start-up and of a reload. It sorts the properties that were read into a block for each client, and
 * checks them against the schemas of the settings.
 */
export class SettingsSnapshot<S extends Pick<Sources, 'sets' | 'strictSets' | 'notices'> = Sources> {
  /** What is needed to check a value. Its `problems` are the mistakes outside the clients' own blocks. */
  readonly binding: Binding;
  /** The settings under `feign`, apart from the clients' blocks. */
  readonly global: GlobalSettings;
  /** The same settings, each with its source. */
  readonly globalLayer: Layer;
  readonly registries: Registries;
  /** The files of the registries' keys and certificates. */
  readonly keyFiles: FileVersions;
  readonly notices: Notices;
  /** The registered classes by contextId. Classes that share a contextId are parts of one client. */
  readonly types = new Map<string, Class[]>();
  readonly #typesByQualifier = new Map<string, Class>();
  readonly #registered = new Map<Class, ClientIdentity>();
  readonly #router: Router;
  readonly #spring: SpringKeys;
  #placeholders: Placeholders | undefined;
  #sorted: SortedProperties | undefined;

  constructor(
    readonly sources: S,
    private readonly options: BindingOptions,
  ) {
    const { clients, isStrict } = options;
    const sets = isStrict ? sources.strictSets : sources.sets;
    this.notices = isStrict ? new Notices() : sources.notices.copy();
    this.binding = createBinding(sets, options, this.notices);
    const { resolve } = this.binding;

    const ignoredPrefixes = [options.ignoreKeys ?? []].flat();
    this.#router = new Router(withoutSwitchedOff(sets, resolve), ignoredPrefixes, this.notices);
    this.#spring = new SpringKeys(isStrict ? [] : this.#router.spring, resolve, this.notices);

    const schema = { root: globalSchema, methods: [], messageSuffix: " under 'feign'" };
    this.globalLayer = bindBlock(schema, this.#router.global, this.binding);
    this.global = nest(this.globalLayer) as GlobalSettings;
    this.keyFiles = keyFilesIn([this.globalLayer]);
    this.registries = chooseRegistries(this.globalLayer, this.#spring, this.notices);

    this.register(clients, this.binding.problems);
  }

  /** The settings of the default block, which is for all clients. */
  get defaults(): Layer {
    return this.#sorted!.defaults;
  }

  /** Returns the resolved value of any key in the sources, whether it is a setting or not. */
  property(key: string): string | undefined {
    this.#placeholders ??= new Placeholders(this.sources.sets);
    return this.#placeholders.property(key);
  }

  /**
   * Returns a snapshot without the lenient sources and Spring keys, whose mistakes must not stop start-up.
   * It returns undefined if this snapshot uses none of those.
   */
  withoutLenient(): SettingsSnapshot<S> | undefined {
    if (this.options.isStrict) return undefined;

    const usesLenient = this.#spring.isUsed || this.sources.sets.some(({ isLenient }) => isLenient);
    if (!usesLenient) return undefined;

    const clients = [...this.#registered.keys()];
    return new SettingsSnapshot(this.sources, { ...this.options, clients, isStrict: true });
  }

  /** Returns the settings that Spring's keys give a client. They rank below the client's own settings. */
  borrowedBy(type: Class, ownLayer: Layer): Layer {
    const inheritsDefaults = declarationOf(type)?.inheritDefaults !== false;
    return springLayerFor(this.#spring, { ...this.#toSpringClient(type), inheritsDefaults }, ownLayer);
  }

  /** Adds the clients that are not yet registered, such as those of a lazily loaded module. */
  register(types: readonly Class[], problems: string[]): void {
    const newTypes = types.filter((type) => !this.#registered.has(type));
    // The first call sorts the properties even without any client, so that the default block is checked.
    const isUpToDate = newTypes.length === 0 && this.#sorted !== undefined;
    if (isUpToDate) return;

    for (const type of newTypes) this.#registerType(type, problems);
    this.#sorted = this.#sortProperties(this.#registered, problems);

    const springClients = [...this.#registered.keys()].map((type) => this.#toSpringClient(type));
    warnOfUnusedResilience4jKeys(this.#spring, springClients);
  }

  /**
   * Returns the settings of the default block and of a client's own block. The client need not be registered.
   * Its own block is checked only now, so that a mistake there does not matter if a test replaces the client.
   */
  blocksOf(type: Class, binding: Binding): { defaults: Layer; own: Layer } {
    const client = this.#registered.get(type) ?? identify(type, binding);
    let sorted = this.#sorted!;
    if (!this.#registered.has(type)) {
      const clients = new Map(this.#registered).set(type, client);
      sorted = this.#sortProperties(clients, binding.problems);
    }

    const { contextId } = client;
    const parts = this.types.get(contextId) ?? [];
    const methods = [...[type, ...parts].flatMap(methodsOf), ...parts.flatMap(methodKeysOf)];
    const schema = { root: clientSchema.root, methods, messageSuffix: ` for client '${contextId}'` };
    const own = bindBlock(schema, sorted.blocks.get(contextId)!, binding);
    return { defaults: sorted.defaults, own: forOneClass(own, type) };
  }

  /**
   * The settings that all clients share may name methods. This checks that each such method exists. A method of any
   * loaded class is accepted, since that class may become a client later.
   */
  checkMethodNames(type: Class, sharedLayers: readonly Layer[], problems: string[]): void {
    const exists = (name: string) => [type, ...loadedClients].some((client) => methodsOf(client).includes(name));

    for (const assignment of sharedLayers.flat()) {
      for (const name of methodsNamedBy(assignment)) {
        if (exists(name)) continue;
        const methods = [...this.#registered.keys()].flatMap(methodsOf);
        problems.push(`${assignment.source}: no client has a method '${name}'.${didYouMean(name, methods)}`);
      }
    }
  }

  #registerType(type: Class, problems: string[]): void {
    const client = identify(type, { ...this.binding, problems });
    const otherParts = this.types.get(client.contextId) ?? [];

    for (const qualifier of qualifiersOf(type)) {
      const holder = this.#typesByQualifier.get(qualifier);
      this.#typesByQualifier.set(qualifier, type);
      if (!holder) continue;

      // The parts of one client may share their default qualifier, as long as nothing is injected by it.
      const mayShare = otherParts.includes(holder) && isInjectedByClass(holder) && isInjectedByClass(type);
      if (!mayShare) {
        problems.push(`${holder.name} and ${type.name} have the same qualifier '${qualifier}'. Change one.`);
      }
    }

    this.types.set(client.contextId, [...otherParts, type]);
    this.#registered.set(type, client);
  }

  /** Sorts the properties into the blocks of these clients, and checks the default block. */
  #sortProperties(clients: ReadonlyMap<Class, ClientIdentity>, problems: string[]): SortedProperties {
    const defaultBlockName = this.global.client?.defaultConfig ?? 'default';
    const blocks = sortIntoBlocks(this.#router, {
      clients: [...clients.values()],
      defaultBlockName,
      listLoadedIds: () => [...loadedClients].map((type) => this.#resolveNames(type).contextId),
      resolve: this.binding.resolve,
      notices: this.notices,
    });

    const methods = new Set([...clients.keys()].flatMap(methodsOf));
    const schema = { root: clientSchema.root, methods: [...methods], messageSuffix: ' in the default block' };
    const defaults = bindBlock(schema, blocks.get(defaultBlockName)!, { ...this.binding, problems });

    for (const { path, source } of defaults) {
      if (!URL_OR_PATH_SETTING.test(path.join('.'))) continue;
      problems.push(`${source}: '${path.at(-1)}' is not allowed in the default block. Move it to a client's.`);
    }
    return { blocks, defaults };
  }

  #toSpringClient(type: Class): SpringClient {
    return { ...this.#resolveNames(type), className: type.name, methods: methodsOf(type) };
  }

  /** A mistake in a name is dropped here, because it is reported when the client is registered or built. */
  #resolveNames(type: Class): { name: string; contextId: string } {
    return namesOf(type, { ...this.binding, problems: [] });
  }
}

/**
 * Returns the registries that are set up in these sets. An importer needs them to look up its configuration server.
 * Mistakes in the sets are reported later, when all sources are bound.
 */
export function registriesIn(sets: readonly PropertySet[]): Registries {
  const sources = { sets, strictSets: sets, notices: new Notices() };
  return new SettingsSnapshot(sources, { clients: [], isOffline: false }).registries;
}

function createBinding(sets: readonly PropertySet[], options: BindingOptions, notices: Notices): Binding {
  const { resolve, placeholdersOf } = new Placeholders(sets, notices.noteUse);
  const referencedKeys = new ReferencedKeys(sets, options.clients);
  return {
    // A name that is none of the user's components may be one of Feign's Java classes.
    components: { ...options.components, [OTHERWISE]: findFeignClassEquivalent },
    problems: [],
    warn: notices.warn,
    noteUse: notices.noteUse,
    isOffline: options.isOffline,
    isReferredTo: (key) => referencedKeys.has(key),
    resolve,
    placeholdersOf,
  };
}

function identify(type: Class, binding: Binding): ClientIdentity {
  return { ...namesOf(type, binding), url: declarationOf(type)?.url };
}

/** A class is injected by a qualifier only if it declares one, or is not `primary`. */
function isInjectedByClass(type: Class): boolean {
  const { qualifiers, primary } = declarationOf(type) ?? {};
  return !qualifiers?.length && primary !== false;
}
