import { isDeepStrictEqual } from 'node:util';
import { SettingsProblem } from '../call/method-setup.js';
import type { Resources } from '../call/resources.js';
import { DefaultContract } from '../contract/default-contract.js';
import type { Class, Contract, MethodMetadata } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { methodsNamedBy } from '../settings/assignment.js';
import { MergedSettings } from '../settings/merge.js';
import { didYouMean } from '../text/nearest.js';
import { Calls } from './calls.js';
import { clientSchema, type ResolvedSettings } from './client-settings.js';
import { haveSameMeaning, proxiesFromEnvironment } from './compile-inputs.js';
import { type CompiledMethod, compileMethod } from './compiled-method.js';
import type { ClientDefinition } from './definition.js';

const OPTIONAL_FINAL_PERIOD = /\.?$/;

const methodsOfTenants = new WeakMap<Class, readonly MethodMetadata[]>();

/** There may be thousands of tenants of one class, so they share what its decorators say. */
function parseMethods(
  { type, isRegistered }: ClientDefinition,
  contract: Contract | undefined,
): readonly MethodMetadata[] {
  if (contract) return [...contract.parse(type)];

  const isTenant = isRegistered === false;
  if (!isTenant) return new DefaultContract().parse(type);
  if (!methodsOfTenants.has(type)) methodsOfTenants.set(type, new DefaultContract().parse(type));
  return methodsOfTenants.get(type)!;
}

/** A client compiled from one version of its settings. It holds nothing open until it is called. */
export class CompiledClient {
  readonly methods = new Map<string, CompiledMethod>();
  readonly calls = new Calls();
  readonly resources: Resources;
  /** The same settings as those that are compiled, with the places at which they are written now. */
  merged: MergedSettings;
  readonly #isEnabled: boolean;
  readonly #proxies: unknown;

  /**
   * @param stateKey Sets this client's state apart from that of others, and is the same after a reload.
   * @param problems Each mistake that is found is added to it. The client can be used only if there is none.
   */
  constructor(
    readonly definition: ClientDefinition,
    stateKey: unknown,
    private readonly problems: string[],
  ) {
    const { type, layers, create } = definition;
    const problemCountBefore = problems.length;
    this.#proxies = proxiesFromEnvironment(definition);
    this.resources = definition.resources.share();
    this.merged = new MergedSettings(clientSchema, layers, problems);
    const settings = this.merged.resolve(create) as ResolvedSettings;

    const declaredMethods = this.#catchProblem(type.name, () => parseMethods(definition, settings.contract)) ?? [];

    const { resources, merged, calls } = this;
    const client = { definition, stateKey, resources, merged, settings, calls, problems };
    for (const metadata of declaredMethods) {
      const method = this.#catchProblem(`${type.name}#${metadata.name}`, () => compileMethod(client, metadata));
      if (method) this.methods.set(metadata.name, method);
    }

    // The names are checked only if all has compiled. A method that has not is missing from `methods`, so its settings
    // would wrongly be reported as unknown.
    const hasCompiledCleanly = problems.length === problemCountBefore;
    if (hasCompiledCleanly) this.#checkMethodNames();
    this.#isEnabled = settings.enabled || [...this.methods.values()].some((method) => method.isEnabled);

    // The list is changed in place, because the caller holds it.
    const remaining = this.withoutHarmlessProblems(problems, definition);
    problems.splice(0, problems.length, ...remaining);
  }

  /** The service's name. It may have a path, and so a secret. */
  get shownName(): string {
    const [method] = this.methods.values();
    return method?.redactor.urlSecrets.maskText(this.definition.name) ?? this.definition.name;
  }

  /** Whether any method reads the headers of the incoming request. */
  get needsIncomingHeaders(): boolean {
    return [...this.methods.values()].some((method) => method.needsIncomingHeaders);
  }

  /** Tells whether compiling from this definition would give the same client again. */
  isUpToDateWith(definition: ClientDefinition): boolean {
    const methods = [...this.methods.values()].map(({ metadata }) => metadata);
    if (!haveSameMeaning(this.definition, definition, methods)) return false;
    return isDeepStrictEqual(this.#proxies, proxiesFromEnvironment(definition));
  }

  /** Takes over a definition that it is up to date with, so that `describe()` names the present files and lines. */
  adopt(definition: ClientDefinition): void {
    // The stages hold this object. Changing it in place lets go of the sources from before the reload.
    Object.assign(this.definition, definition);
    this.merged = new MergedSettings(clientSchema, definition.layers, /* problems */ []);
  }

  /**
   * Leaves out the problems about unset placeholders that do not matter: all of them if the client is turned off, and
   * otherwise those in a setting that `FeignContext.create` or the builder replaces.
   */
  withoutHarmlessProblems(problems: readonly string[], { unresolved, runTimeLayers }: ClientDefinition): string[] {
    const replacedSettings = runTimeLayers.flat().map(({ path }) => path.join('.'));
    return problems.filter((problem) => {
      const setting = unresolved.get(problem);
      if (setting === undefined) return true;
      return this.#isEnabled && !replacedSettings.includes(setting);
    });
  }

  /** Reports settings for a method that this client does not have. */
  #checkMethodNames(): void {
    const { type, layers, sharedLayers } = this.definition;
    const knownNames = [...this.methods.keys()];
    const ownLayers = layers.filter((layer) => !sharedLayers.includes(layer));
    for (const assignment of ownLayers.flat()) {
      for (const name of methodsNamedBy(assignment)) {
        if (knownNames.includes(name)) continue;
        const problem = `${type.name} has no remote method '${name}'.${didYouMean(name, knownNames)}`;
        this.problems.push(`${assignment.source}: ${problem}`);
      }
    }
  }

  /** Turns an exception into a problem, so that compiling goes on and all mistakes are reported together. */
  #catchProblem<T>(subject: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      // A mistake in the client's settings is found once for each method. Naming the client, and not the method, makes
      // those problems equal, so that only one is shown.
      const reportedSubject = error instanceof SettingsProblem ? this.definition.type.name : subject;
      this.problems.push(`${reportedSubject}: ${messageOf(error).replace(OPTIONAL_FINAL_PERIOD, '.')}`);
      return undefined;
    }
  }
}
