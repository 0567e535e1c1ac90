import { isUserGrant } from '../auth/oauth2.js';
import { KeptState } from '../call/kept-state.js';
import { type EventSource, type SafeLogger, SettingsProblem } from '../call/method-setup.js';
import type { Parts } from '../call/parts.js';
import type { Resources } from '../call/resources.js';
import { bodyWriter } from '../codec/encoder.js';
import { DefaultContract } from '../contract/default-contract.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { Redactor } from '../http/redactor.js';
import { compileRequest } from '../request/request-template.js';
import { circuitsOf } from '../resilience/circuit-breaker.js';
import type { MethodCircuits } from '../resilience/method-circuits.js';
import { methodsNamedBy, UnresolvedPlaceholder } from '../settings/assignment.js';
import { MergedSettings } from '../settings/merge.js';
import type { Activity } from '../telemetry/activity.js';
import { activityOf } from '../telemetry/call-report.js';
import { safeLogger } from '../telemetry/logger.js';
import type { GaugedMethod } from '../telemetry/open-clients.js';
import { didYouMean } from '../text/nearest.js';
import { Calls, type Start } from './calls.js';
import { clientSchema, type ResolvedSettings } from './client-settings.js';
import type { ClientDefinition } from './definition.js';
import { withInvocationHandler } from './invocation-handler.js';
import { secretNames } from './secret-names.js';
import { stagesOf } from './stages.js';

export interface CompiledMethod extends GaugedMethod {
  readonly metadata: MethodMetadata;
  readonly source: EventSource;
  readonly isEnabled: boolean;
  readonly circuits: MethodCircuits | undefined;
  readonly activity: Activity;
  readonly start: Start;
}

/** A warning that is in the log. It is kept like any other state, so that a reload does not repeat it. */
class LoggedWarning {
  constructor({ message }: { message: string }, logger: SafeLogger) {
    logger.warn(message);
  }
}

/** A client compiled from one version of its settings. It holds nothing open until it is called. */
export class CompiledClient {
  readonly methods = new Map<string, CompiledMethod>();
  readonly calls = new Calls();
  readonly resources: Resources;
  readonly merged: MergedSettings;
  needsIncomingHeaders = false;

  /** @param id Sets this client's resources apart from those of others, and is the same after a reload. */
  constructor(
    readonly definition: ClientDefinition,
    private readonly id: unknown,
    private readonly problems: string[],
  ) {
    const { type, layers, create } = definition;
    const before = problems.length;
    this.resources = definition.resources.share();
    this.merged = new MergedSettings(clientSchema, layers, problems);
    const settings = this.merged.resolve(create) as ResolvedSettings;
    const methods = this.#guarded(type.name, () => [...(settings.contract ?? new DefaultContract()).parse(type)]) ?? [];
    for (const method of methods) {
      const merged = this.merged.forMethod(method.name);
      const own = merged === this.merged ? settings : (merged.resolve(create) as ResolvedSettings);
      this.#guarded(`${type.name}#${method.name}`, () => this.#compile(method, merged, own, settings));
    }
    if (problems.length === before) this.#checkMethodNames();
    this.#excuseUnresolved(settings.enabled || [...this.methods.values()].some(({ isEnabled }) => isEnabled));
  }

  /** A placeholder need not be set for a client that is turned off, or for a value that `create` replaces. */
  #excuseUnresolved(isEnabled: boolean): void {
    const { unresolved, runTimeLayers } = this.definition;
    const given = runTimeLayers.flat().map(({ path }) => path.join('.'));
    const isNeeded = (name: string | undefined): boolean => name === undefined || (isEnabled && !given.includes(name));
    this.problems.splice(0, Infinity, ...this.problems.filter((problem) => isNeeded(unresolved.get(problem))));
  }

  #checkMethodNames(): void {
    const { type, layers, sharedLayers } = this.definition;
    const names = [...this.methods.keys()];
    for (const assignment of layers.filter((layer) => !sharedLayers.includes(layer)).flat()) {
      for (const name of methodsNamedBy(assignment).filter((each) => !names.includes(each)))
        this.problems.push(
          `${assignment.source}: ${type.name} has no remote method '${name}'.${didYouMean(name, names)}`,
        );
    }
  }

  #guarded<T>(where: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      const subject = error instanceof SettingsProblem ? this.definition.type.name : where;
      this.problems.push(`${subject}: ${messageOf(error).replace(/\.?$/, '.')}`);
      return undefined;
    }
  }

  #compile(
    method: MethodMetadata,
    merged: MergedSettings,
    settings: ResolvedSettings,
    clientSettings: ResolvedSettings,
  ): void {
    const { definition: client, resources } = this;
    const methodKey = `${client.type.name}#${method.name}`;
    const logger = safeLogger(settings.logger ?? client.logger, { client: client.contextId, method: methodKey });
    const problems = [...(method.problems ?? [])];
    const warnings = [...(method.warnings ?? [])];
    if (!method.verb) problems.push('it has decorators of a remote method, but no verb. Add one, such as @Get().');
    const hooks = {
      encode: bodyWriter(settings.encoder, settings, method.protocol),
      warn: (message: string) => logger.warn(`${methodKey}: ${message}`),
      resolve(text: string): string {
        try {
          return client.resolve(text);
        } catch (error) {
          if (!settings.enabled && error instanceof UnresolvedPlaceholder) return '';
          throw new Error(`its path or one of its headers ${messageOf(error)}`, { cause: error });
        }
      },
    };
    const template = this.#guarded(methodKey, () =>
      compileRequest(client.type, method, settings, hooks, { problems, warnings }),
    );
    this.problems.push(...problems.map((problem) => `${methodKey}: ${problem}`));
    const warnOnce = (message: string): void => {
      resources.get(LoggedWarning, { message }, logger, [this.id]);
    };
    for (const warning of warnings) warnOnce(`${methodKey}: ${warning}`);
    if (!template) return;

    const { operation, attributes } = method.protocol ?? {};
    const source: EventSource = {
      ...{ contextId: client.contextId, methodKey, method: method.verb, route: template.route },
      ...(method.protocol && { operation, attributes }),
    };
    const redactor = new Redactor(secretNames(client, method, settings));
    const isSetOnMethod = (name: string): boolean =>
      merged !== this.merged && merged.isSet(`methods.${method.name}.${name}`);
    const state = new KeptState(resources, this.id, { source, tenantId: client.id, logger, redactor }, isSetOnMethod);
    const parts: Parts = {};
    const setup = {
      client,
      method,
      source,
      settings,
      merged,
      logger,
      warnOnce,
      redactor,
      resources,
      parts,
      isSetOnMethod,
      state,
      clientSettings,
      template,
    };
    const start = withInvocationHandler(this.calls.starter(setup, stagesOf(setup)), setup);
    this.needsIncomingHeaders ||=
      !!settings.propagateHeaders?.length || !!settings.deadlineHeader || isUserGrant(settings.auth?.oauth2);
    this.methods.set(method.name, {
      ...{ metadata: method, source, methodKey, declaredId: client.declaredId, isEnabled: settings.enabled },
      ...{ parts, circuits: settings.enabled ? circuitsOf(setup) : undefined, activity: activityOf(setup), start },
    });
  }
}
