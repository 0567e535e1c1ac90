import type { Registries } from '../discovery/registries.js';
import { clientSchema } from '../client/client-settings.js';
import { declarationOf, loadedClients, namesOf, qualifiersOf } from '../client/declaration.js';
import { DefaultContract, methodsOf } from '../contract/default-contract.js';
import type { Class } from '../contract/metadata.js';
import { type Binding, type Layer, methodsNamedBy } from '../settings/assignment.js';
import { type Components, OTHERWISE } from '../settings/component.js';
import { nest } from '../settings/merge.js';
import { Notices } from '../sources/notices.js';
import { canonical, Placeholders, placeholdersIn } from '../sources/placeholders.js';
import type { PropertySet } from '../sources/property.js';
import type { Sources } from '../sources/read-sources.js';
import { didYouMean } from '../text/nearest.js';
import { bindBlock, type Routed } from './binder.js';
import { chooseRegistries, globalSchema } from './global-settings.js';
import { type ClientName, Router } from './router.js';
import { findFeignClassEquivalent } from './spring/feign-classes.js';
import { springLayerFor } from './spring/projects.js';
import { warnOfUnusedResilience4jKeys } from './spring/resilience4j-layer.js';
import { SpringKeys } from './spring/spring-keys.js';
import { withoutSwitchedOff } from './spring/switches.js';
import type { SpringClient } from './spring/spring-client.js';

/** The texts of a client's decorators that may hold placeholders. */
function templatesOf(type: Class): (string | undefined)[] {
  const { name, contextId, url, path } = declarationOf(type) ?? {};
  const methods = new DefaultContract().parse(type);
  return [name, contextId, url, path, ...methods.flatMap((method) => [method.path, ...method.headers.flat()])];
}

const clientNameOf = (type: Class, binding: Binding): ClientName => ({
  ...namesOf(type, binding),
  url: declarationOf(type)?.url,
});

/** Parts of one client may have the same qualifier only if it is the default, which none depends on. */
function isBoundByClass(type: Class): boolean {
  const { qualifiers, primary } = declarationOf(type) ?? {};
  return !qualifiers?.length && primary !== false;
}

export interface BindingOptions {
  readonly components?: Components;
  readonly ignoreKeys?: string | readonly string[];
  readonly clients: readonly Class[];
  readonly isOffline: boolean;
  /** Leaves out bootstrap files, imports and the Spring keys that lie below our own. */
  readonly isStrict?: boolean;
}

/** The second step of start-up and of a reload: the sources, sorted into the clients' blocks and checked. */
export class SettingsSnapshot<S extends Pick<Sources, 'sets' | 'strictSets' | 'notices'> = Sources> {
  /** Its problems are the mistakes outside the clients' own blocks. */
  readonly binding: Binding;
  readonly global: Partial<NonNullable<typeof globalSchema.value>>;
  readonly globalLayer: Layer;
  readonly registries: Registries;
  readonly notices: Notices;
  /** The registered classes by contextId. Several are parts of one client. */
  readonly types = new Map<string, Class[]>();
  readonly #qualifiers = new Map<string, Class>();
  readonly #known = new Map<Class, ClientName>();
  readonly #router: Router;
  readonly #spring: SpringKeys;
  #placeholders: Placeholders | undefined;
  #sorted: { blocks: Map<string, Routed[]>; defaults: Layer } | undefined;

  constructor(
    readonly sources: S,
    private readonly options: BindingOptions,
  ) {
    const { clients, isOffline, isStrict } = options;
    const notices = (this.notices = isStrict ? new Notices() : sources.notices.copy());
    const sets = isStrict ? sources.strictSets : sources.sets;
    const { resolve, holdsSecret } = new Placeholders(sets, notices.noteUse);
    let names: Set<string> | undefined;
    function isReferredTo(key: string): boolean {
      const valuesOf = ({ properties }: PropertySet): string[] => properties.map(({ value }) => value);
      names ??= placeholdersIn([clients.flatMap(templatesOf).join(), ...sets.flatMap(valuesOf)]);
      return names.has(canonical(key));
    }
    this.binding = {
      components: { ...options.components, [OTHERWISE]: findFeignClassEquivalent },
      problems: [],
      warn: notices.warn,
      noteUse: notices.noteUse,
      isOffline,
      isReferredTo,
      resolve,
      holdsSecret,
    };
    this.#router = new Router(withoutSwitchedOff(sets, resolve), [options.ignoreKeys ?? []].flat(), notices, resolve);
    this.#spring = new SpringKeys(isStrict ? [] : this.#router.spring, resolve, notices);
    this.globalLayer = bindBlock(globalSchema, this.#router.global, " under 'feign'", [], this.binding);
    this.global = nest(this.globalLayer) as never;
    this.registries = chooseRegistries(this.globalLayer, this.#spring, notices);
    this.register(clients, this.binding.problems);
  }

  /** The block for all clients. */
  get defaults(): Layer {
    return this.#sorted!.defaults;
  }

  property(key: string): string | undefined {
    return (this.#placeholders ??= new Placeholders(this.sources.sets)).property(key);
  }

  /** The same without all whose mistakes must not stop start-up, if there is any of that. */
  withoutLenient(): SettingsSnapshot<S> | undefined {
    const { sources, options } = this;
    const hasLenient = !options.isStrict && (this.#spring.isUsed || sources.sets.some(({ isLenient }) => isLenient));
    const clients = [...this.#known.keys()];
    return hasLenient ? new SettingsSnapshot(sources, { ...options, clients, isStrict: true }) : undefined;
  }

  /** What Spring's keys give a client, below its `own` settings. */
  borrowedBy(type: Class, own: Layer): Layer {
    return springLayerFor(
      this.#spring,
      { ...this.#asSpringClient(type), inheritsDefaults: declarationOf(type)?.inheritDefaults !== false },
      own,
    );
  }

  /** Adds the clients that are new, as those of a lazily loaded module are. */
  register(types: readonly Class[], problems: string[]): void {
    const added = types.filter((type) => !this.#known.has(type));
    for (const type of added) {
      const client = clientNameOf(type, { ...this.binding, problems });
      const parts = this.types.get(client.contextId) ?? [];
      for (const qualifier of qualifiersOf(type)) {
        const namesake = this.#qualifiers.get(qualifier);
        if (namesake && !(parts.includes(namesake) && [namesake, type].every(isBoundByClass)))
          problems.push(`${namesake.name} and ${type.name} have the same qualifier '${qualifier}'. Change one.`);
        this.#qualifiers.set(qualifier, type);
      }
      this.types.set(client.contextId, [...parts, type]);
      this.#known.set(type, client);
    }
    if (added.length === 0 && this.#sorted) return;
    this.#sorted = this.#sort(this.#known, problems);
    warnOfUnusedResilience4jKeys(
      this.#spring,
      [...this.#known.keys()].map((type) => this.#asSpringClient(type)),
    );
  }

  /** Adds the mistakes in the client's own block, which so do not matter for a client that a test replaces. */
  blocksOf(type: Class, binding: Binding): { defaults: Layer; own: Layer } {
    const { problems } = binding;
    const known = this.#known.get(type);
    const client = known ?? clientNameOf(type, binding);
    const { blocks, defaults } = known ? this.#sorted! : this.#sort(new Map(this.#known).set(type, client), problems);
    const methods = [type, ...(this.types.get(client.contextId) ?? [])].flatMap(methodsOf);
    const owner = ` for client '${client.contextId}'`;
    return {
      defaults,
      own: bindBlock(clientSchema.root, blocks.get(client.contextId)!, owner, methods, binding),
    };
  }

  /** Settings for all clients may name the method of any one, even of one that is built later. */
  checkMethodNames(type: Class, shared: readonly Layer[], problems: string[]): void {
    const isKnown = (name: string): boolean => [type, ...loadedClients].some((each) => methodsOf(each).includes(name));
    for (const assignment of shared.flat()) {
      for (const name of methodsNamedBy(assignment).filter((each) => !isKnown(each))) {
        const methods = [...this.#known.keys()].flatMap(methodsOf);
        problems.push(`${assignment.source}: no client has a method '${name}'.${didYouMean(name, methods)}`);
      }
    }
  }

  #asSpringClient(type: Class): SpringClient {
    return { ...namesOf(type, { ...this.binding, problems: [] }), className: type.name, methods: methodsOf(type) };
  }

  /** Sorts the properties into the blocks of these clients, and checks the default one. */
  #sort(clients: ReadonlyMap<Class, ClientName>, problems: string[]) {
    const { defaultConfig = 'default' } = this.global.client ?? {};
    const unregistered = (): string[] =>
      [...loadedClients].map((type) => namesOf(type, { ...this.binding, problems: [] }).contextId);
    const blocks = this.#router.blocks([...clients.values()], defaultConfig, unregistered);
    const methods = [...new Set([...clients.keys()].flatMap(methodsOf))];
    const binding = { ...this.binding, problems };
    const defaults = bindBlock(
      clientSchema.root,
      blocks.get(defaultConfig)!,
      ' in the default block',
      methods,
      binding,
    );
    for (const { path, source } of defaults) {
      if (!/^(methods\.[^.]+\.)?(url|path)$/.test(path.join('.'))) continue;
      problems.push(`${source}: '${path.at(-1)}' is not allowed in the default block. Move it to a client's.`);
    }
    return { blocks, defaults };
  }
}

/** The registries that some sets name, for an importer that must find its own server. Mistakes are told later. */
export function registriesIn(sets: readonly PropertySet[]): Registries {
  const sources = { sets, strictSets: sets, notices: new Notices() };
  return new SettingsSnapshot(sources, { clients: [], isOffline: false }).registries;
}
