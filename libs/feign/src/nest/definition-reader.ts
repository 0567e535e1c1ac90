import { Cancellation } from '../async/cancellation.js';
import { layerFromCode } from '../client/client-settings.js';
import {
  declarationOf,
  type DeclaredFallback,
  decoratorLayers,
  fallbackOf,
  lostOptionsWarning,
  namesOf,
  originalOf,
  ownConfigurations,
  qualifiersOf,
  toFallbackFactory,
} from '../client/declaration.js';
import { keyFilesIn } from '../config/key-files.js';
import type { SettingsSnapshot } from '../config/settings-snapshot.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, problemsOf } from '../http/errors.js';
import type { Binding, Layer } from '../settings/assignment.js';
import { ComponentRef, isClass, type Owner } from '../settings/component.js';
import { Configurations } from './configurations.js';
import type { ModuleScope } from './module-scope.js';

/**
 * Nest waits for ever on a cycle of providers. Our search for a cycle may find a false one, so it runs only once a
 * class has been loading for this long.
 */
const STALLED_AFTER_MS = 2000;

/** Reads the definition of one client from its modules, its decorators and the files. */
export class DefinitionReader {
  readonly #ownConfigurations: Configurations;

  /**
   * @param overrides The settings that were given to `FeignContext.create`. They win over all others.
   * @param id The id that was given to `FeignContext.create`.
   */
  constructor(
    readonly type: Class,
    readonly scopes: Readonly<Record<Owner, ModuleScope>>,
    private readonly overrides?: object,
    private readonly id?: string,
  ) {
    const list = (problems: string[]): object[] => ownConfigurations(type, problems);
    this.#ownConfigurations = new Configurations(list, `the configuration of ${type.name}`);
  }

  /** Resolves to the client's definition, without the fields that all clients of the application share. */
  async read(snapshot: SettingsSnapshot, defaultConfiguration: Configurations, problems: string[]) {
    const { type, id } = this;
    const unresolved = new Map<string, string>();
    const blankUrls: string[] = [];
    const binding: Binding = { ...snapshot.binding, problems, unresolved, blankUrls };

    const declared = await this.#declaredLayers(snapshot, defaultConfiguration, binding);
    const { enablingLayers, runTimeLayers } = this.#runTimeLayers(binding);
    const ownLayers = [...declared.layers, ...enablingLayers, ...runTimeLayers];

    const warning = lostOptionsWarning(type, ownLayers.flat());
    if (warning) binding.warn?.(warning);

    // Settings from the keys of other Spring projects, such as Resilience4j, have the lowest precedence.
    const borrowedLayer = snapshot.borrowedBy(type, ownLayers.flat());
    const layers = [borrowedLayer, ...ownLayers];
    await this.#loadComponents(layers, problems);
    const fallback = await this.#loadFallback(problems);

    const { name, contextId } = namesOf(type, binding);
    const sharedLayers = [borrowedLayer, ...declared.defaultLayers];
    // If several classes have this contextId, they share one block in the files.
    // That block may name the methods of any of those classes.
    const classCount = snapshot.types.get(contextId)?.length ?? 0;
    if (classCount > 1) sharedLayers.push(declared.ownBlock);
    snapshot.checkMethodNames(type, sharedLayers, problems);

    return {
      type,
      name,
      id,
      contextId: id ?? contextId,
      declaredId: contextId,
      // Only a client from `FeignContext.create` has overrides.
      isRegistered: !this.overrides,
      layers,
      sharedLayers,
      defaultLayers: declared.defaultLayers,
      runTimeLayers,
      unresolved,
      fallback: fallback && toFallbackFactory(fallback.instance, fallback.declared),
      registries: snapshot.registries,
      keyFiles: new Map([...snapshot.keyFiles, ...keyFilesIn(layers)]),
      missingUrlHint: [...blankUrls, ...snapshot.notices.aboutMissingValues, snapshot.sources.summary].join(' '),
      resolve: binding.resolve,
      placeholdersOf: binding.placeholdersOf,
      create: (componentType: Class, owner: Owner) => this.#findLoaded(componentType, owner),
    };
  }

  /** The layers from code and from files, from the lowest precedence to the highest. */
  async #declaredLayers(snapshot: SettingsSnapshot, defaultConfiguration: Configurations, binding: Binding) {
    const { type } = this;
    const blocks = snapshot.blocksOf(type, binding);
    const inheritsDefaults = declarationOf(type)?.inheritDefaults !== false;
    const layersOf = (configurations: Configurations, owner: Owner): Promise<Layer[]> =>
      configurations.layers((configuration) => this.#load(configuration, owner, binding.problems), owner, binding);

    const defaultsInCode = inheritsDefaults ? await layersOf(defaultConfiguration, 'root') : [];
    const configured = await layersOf(this.#ownConfigurations, 'client');
    const inCode = [...defaultsInCode, ...configured, ...decoratorLayers(type, binding)];
    const inFiles = inheritsDefaults ? [blocks.defaults, blocks.own] : [blocks.own];

    const filesWin = snapshot.global.client?.defaultToProperties !== false;
    return {
      layers: filesWin ? [...inCode, ...inFiles] : [...inFiles, ...inCode],
      defaultLayers: [...defaultsInCode, blocks.defaults],
      ownBlock: blocks.own,
    };
  }

  /** The layers that `FeignContext.create` adds. There are none for a registered client. */
  #runTimeLayers(binding: Binding): { enablingLayers: Layer[]; runTimeLayers: Layer[] } {
    if (!this.overrides) return { enablingLayers: [], runTimeLayers: [] };
    // Settings that are made at run time are data, so `${...}` in them is no placeholder.
    const toLayer = (settings: object): Layer =>
      layerFromCode(settings, `create(${this.type.name})`, 'client', binding, 'nowhere');
    // A class may be turned off because it is only the template for created clients. So each created client
    // starts as turned on.
    return { enablingLayers: [toLayer({ enabled: true })], runTimeLayers: [toLayer(this.overrides)] };
  }

  /** Has Nest create each class that a setting names. Compiling is synchronous, so this must be done first. */
  async #loadComponents(layers: readonly Layer[], problems: string[]): Promise<void> {
    const values = layers.flat().flatMap(({ value }) => value);
    for (const value of values) {
      if (value instanceof ComponentRef && isClass(value.target)) await this.#load(value.target, value.owner, problems);
    }
  }

  async #loadFallback(problems: string[]): Promise<{ instance: object; declared: DeclaredFallback } | undefined> {
    const declared = fallbackOf(this.type, problems);
    if (!declared) return undefined;
    const instance = isClass(declared.given) ? await this.#load(declared.given, 'client', problems) : declared.given;
    return instance && { instance, declared };
  }

  /**
   * Returns the instance that `#load` has made. If loading failed, that is already among the problems, and the class's
   * prototype stands in so that compiling can go on.
   */
  #findLoaded(componentType: Class, owner: Owner): object {
    return this.scopes[owner].find(componentType) ?? (componentType.prototype as object);
  }

  /** Resolves to an instance of the class, or to undefined after adding to the problems. */
  async #load(componentType: Class, owner: Owner, problems: string[]): Promise<object | undefined> {
    const { name } = this.type;
    const loading = new Cancellation();
    const timer = setTimeout(() => {
      const cycle = this.#findCycleThrough(componentType);
      if (!cycle) return;
      const fix = owner === 'root' ? `Set inheritDefaults: false on ${name}` : 'Declare a second client for that call';
      loading.abort(new FeignConfigError([`it needs itself, through ${cycle.join(' -> ')}. ${fix}.`]));
    }, STALLED_AFTER_MS);

    try {
      return await loading.race(this.scopes[owner].load(componentType));
    } catch (error) {
      for (const problem of problemsOf(error, name)) problems.push(`${name}: ${problem}`);
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }

  /**
   * Returns the chain of providers by which `componentType` injects this client. A client from `FeignContext.create`
   * cannot be injected, so it is never part of a cycle.
   */
  #findCycleThrough(componentType: Class): string[] | undefined {
    const { type, scopes, overrides } = this;
    if (overrides) return undefined;
    const clientToken = declarationOf(type)?.primary === false ? qualifiersOf(type)[0] : originalOf(type);
    return scopes.root.container.injectionPath(componentType, clientToken);
  }
}
