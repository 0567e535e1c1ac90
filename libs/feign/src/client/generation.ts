import type { Lease } from '../call/resources.js';
import { bodyWriter } from '../codec/encoder.js';
import { DefaultContract } from '../contract/default-contract.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { Redactor } from '../http/redactor.js';
import { compileRequest } from '../request/request-template.js';
import type { Circuit } from '../resilience/circuit.js';
import type { ResolvedSettings } from '../settings/defaults.js';
import { MergedSettings } from '../settings/merge.js';
import type { EventSource } from '../telemetry/events.js';
import { safeLogger } from '../telemetry/logger.js';
import { attemptStages } from './attempt-stages.js';
import { type Assembly, type Blueprint, type Host, SettingsProblem } from './blueprint.js';
import { callStages, circuitFor } from './call-stages.js';
import { Calls, type Start } from './calls.js';

export interface CompiledMethod {
  readonly metadata: MethodMetadata;
  readonly source: EventSource;
  readonly circuit: Circuit | undefined;
  readonly start: Start;
}

/** A client compiled from one version of its settings. It holds nothing open until it is called. */
export class Generation {
  readonly methods = new Map<string, CompiledMethod>();
  readonly calls = new Calls();
  readonly lease: Lease;
  readonly merged: MergedSettings;
  propagatesHeaders = false;

  /** @param id Sets this client's resources apart from those of others, and is the same in each generation. */
  constructor(
    readonly blueprint: Blueprint,
    private readonly host: Host,
    private readonly id: unknown,
    private readonly problems: string[],
  ) {
    const { type, layers, create } = blueprint;
    this.lease = host.resources.lease();
    this.merged = new MergedSettings(layers, problems);
    const settings = this.merged.resolve(create);
    const methods = this.#guarded(type.name, () => [...(settings.contract ?? new DefaultContract()).parse(type)]) ?? [];
    for (const method of methods) {
      const merged = this.merged.forMethod(method.name);
      const own = merged === this.merged ? settings : merged.resolve(create);
      this.#guarded(`${type.name}#${method.name}`, () => this.#compile(method, merged, own));
    }
  }

  #guarded<T>(where: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      const subject = error instanceof SettingsProblem ? this.blueprint.type.name : where;
      this.problems.push(`${subject}: ${messageOf(error).replace(/\.?$/, '.')}`);
      return undefined;
    }
  }

  #compile(method: MethodMetadata, merged: MergedSettings, settings: ResolvedSettings): void {
    const { blueprint, host, lease } = this;
    const methodKey = `${blueprint.type.name}#${method.name}`;
    const problems = [...(method.problems ?? [])];
    if (!method.verb) problems.push('it has decorators of a remote method, but no verb. Add one, such as @Get().');
    const hooks = {
      encode: bodyWriter(settings.encoder, settings.collectionFormat),
      resolve(text: string): string {
        try {
          return blueprint.resolve(text);
        } catch (error) {
          throw new Error(`its path or one of its headers ${messageOf(error)}`, { cause: error });
        }
      },
    };
    const template = this.#guarded(methodKey, () => compileRequest(blueprint.type, method, settings, hooks, problems));
    this.problems.push(...problems.map((problem) => `${methodKey}: ${problem}`));
    if (!template) return;

    const source = { contextId: blueprint.contextId, methodKey, method: method.verb, route: template.route };
    const assembly: Assembly = {
      ...{ blueprint, host, method, source, merged, settings, lease },
      logger: safeLogger(settings.logger ?? host.logger),
      redactor: new Redactor(settings.redact),
      scope: (setting) =>
        setting && merged !== this.merged && merged.isSet(`methods.${method.name}.${setting}`)
          ? [this.id, method.name]
          : [this.id],
    };
    const circuit = circuitFor(assembly);
    const invoke = callStages(attemptStages(assembly, template.hasBaseUrl), assembly, circuit);
    const direct = this.calls.starter(methodKey, assembly.redactor, template, invoke);
    const handler = settings.invocationHandlerFactory?.create({ ...method, methodKey });
    if (settings.invocationHandlerFactory && typeof handler !== 'function') {
      throw new Error('create() of its invocationHandlerFactory must return a function');
    }
    const start: Start = handler
      ? async (args, outer) => await handler(args, (own = args) => direct(own, outer))
      : direct;
    this.propagatesHeaders ||= !!settings.propagateHeaders?.length;
    this.methods.set(method.name, { metadata: method, source, circuit, start });
  }
}
