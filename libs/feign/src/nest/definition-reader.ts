import { layerFromCode } from '../client/client-settings.js';
import {
  declarationOf,
  decoratorLayers,
  fallbackOf,
  lostOptionsOf,
  namesOf,
  originalOf,
  ownConfigurations,
  qualifiersOf,
  toFallbackFactory,
} from '../client/declaration.js';
import type { SettingsSnapshot } from '../config/settings-snapshot.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, problemsOf } from '../http/errors.js';
import type { Binding } from '../settings/assignment.js';
import { ComponentRef, isClass, type Owner } from '../settings/component.js';
import { Configurations } from './configurations.js';
import type { ModuleScope } from './module-scope.js';

/** Nest waits for ever on a cycle. What looks like one may be none, so it counts only for a class that is this late. */
const STALLED = 2000;

/** Reads the definition of one client from its modules, its decorators and the files, in the order of precedence. */
export class DefinitionReader {
  readonly #own: Configurations;

  /** @param overrides From `FeignContext.create`; they win over all else. */
  constructor(
    readonly type: Class,
    readonly scopes: Readonly<Record<Owner, ModuleScope>>,
    private readonly overrides?: object,
    private readonly id?: string,
  ) {
    this.#own = new Configurations(
      (problems) => ownConfigurations(type, problems),
      `the configuration of ${type.name}`,
    );
  }

  /** Gives all of the definition but what the application's clients share. */
  async read(snapshot: SettingsSnapshot, defaultConfiguration: Configurations, problems: string[]) {
    const { type, scopes, id } = this;
    const {
      registries,
      global: { client },
    } = snapshot;
    const unresolved = new Map<string, string>();
    const binding: Binding = { ...snapshot.binding, problems, unresolved };
    const blocks = snapshot.blocksOf(type, binding);
    const loader = (owner: Owner) => (wanted: Class) => this.#load(wanted, owner, problems);

    const inherits = declarationOf(type)?.inheritDefaults !== false;
    const defaults = inherits ? await defaultConfiguration.layers(loader('root'), 'root', binding) : [];
    const own = await this.#own.layers(loader('client'), 'client', binding);
    const code = [...defaults, ...own, ...decoratorLayers(type, binding)];
    const files = inherits ? [blocks.defaults, blocks.own] : [blocks.own];
    const layers = client?.defaultToProperties !== false ? [...code, ...files] : [...files, ...code];
    // Settings made at run time are data, so they hold no placeholders.
    const literal = { ...binding, resolve: String, holdsSecret: undefined };
    const runTimeLayers = this.overrides
      ? [layerFromCode(this.overrides, `create(${type.name})`, 'client', literal)]
      : [];
    layers.push(...runTimeLayers);
    // A class that is turned off may be the pattern for clients that are made from it.
    if (this.overrides)
      layers.splice(-1, 0, layerFromCode({ enabled: true }, `create(${type.name})`, 'client', literal));

    const lost = lostOptionsOf(type, layers.flat());
    if (lost) binding.warn?.(lost);

    const borrowed = snapshot.borrowedBy(type, layers.flat());
    layers.unshift(borrowed);

    const refs = layers.flat().flatMap(({ value }) => [value].flat());
    for (const { target, owner } of refs.filter((ref) => ref instanceof ComponentRef)) {
      if (isClass(target)) await loader(owner)(target);
    }
    const { given, isFactory = false } = fallbackOf(type, problems) ?? {};
    const fallback = isClass(given) ? await loader('client')(given) : given;

    const names = namesOf(type, binding);
    const parts = snapshot.types.get(names.contextId) ?? [];
    // The block of a client in parts may name another part's method.
    const sharedLayers = [borrowed, ...defaults, blocks.defaults, ...(parts.length > 1 ? [blocks.own] : [])];
    snapshot.checkMethodNames(type, sharedLayers, problems);
    return {
      type,
      ...names,
      ...(id !== undefined && { id, contextId: id }),
      declaredId: names.contextId,
      unresolved,
      isRegistered: !this.overrides,
      layers,
      sharedLayers,
      runTimeLayers,
      registries,
      sources: snapshot.sources.summary,
      resolve: binding.resolve,
      holdsSecret: binding.holdsSecret,
      fallback: fallback && toFallbackFactory(fallback, isFactory),
      // A class that failed to load is already among the problems.
      create: (wanted: Class, owner: Owner) => scopes[owner].find(wanted) ?? (wanted.prototype as object),
    };
  }

  async #load(wanted: Class, owner: Owner, problems: string[]): Promise<object | undefined> {
    const { name } = this.type;
    let timer: NodeJS.Timeout | undefined;
    const deadlock = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        const cycle = this.#cycleThrough(wanted);
        const fix =
          owner === 'root' ? `Set inheritDefaults: false on ${name}` : 'Declare a second client for that call';
        if (cycle) reject(new FeignConfigError([`it needs itself, through ${cycle.join(' -> ')}. ${fix}.`]));
      }, STALLED);
    });
    try {
      return await Promise.race([this.scopes[owner].load(wanted), deadlock]);
    } catch (error) {
      problems.push(...problemsOf(error, name).map((problem) => `${name}: ${problem}`));
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }

  #cycleThrough(wanted: Class): string[] | undefined {
    const { type, scopes, overrides } = this;
    const token = declarationOf(type)?.primary === false ? qualifiersOf(type)[0] : originalOf(type);
    return overrides ? undefined : scopes.root.container.injectionPath(wanted, token);
  }
}
