import type { Registries } from '../balancing/discovery/registries.js';
import type { Lease, Resources } from '../call/resources.js';
import type { Class, MethodMetadata } from '../contract/metadata.js';
import type { Redactor } from '../http/redactor.js';
import type { FallbackFactory } from '../resilience/fallback.js';
import type { Layer } from '../settings/assignment.js';
import type { Owner } from '../settings/component.js';
import type { ResolvedSettings } from '../settings/defaults.js';
import type { MergedSettings } from '../settings/merge.js';
import type { EventSource } from '../telemetry/events.js';
import type { FeignLogger, SafeLogger } from '../telemetry/logger.js';
import type { Transport } from '../transport/custom-wire.js';

/** Takes the place of the network in tests. */
export interface Stand {
  transportFor(type: Class, method: MethodMetadata): Transport;
  readonly tokenEndpoint: Transport;
}

/** What the clients of one application share. */
export interface Host {
  readonly resources: Resources;
  readonly logger: FeignLogger;
  readonly stand?: Stand | undefined;
}

/** All that a client is built from. */
export interface Blueprint {
  readonly type: Class;
  readonly name: string;
  readonly contextId: string;
  /** From low to high. */
  readonly layers: readonly Layer[];
  readonly fallback: FallbackFactory<object> | undefined;
  readonly registries: Registries;
  /** Resolves `${placeholders}`. */
  resolve(this: void, text: string): string;
  /** The instance of a component's class. */
  create(this: void, type: Class, owner: Owner): object;
}

/** One method, while its stages are put together. */
export interface Assembly {
  readonly blueprint: Blueprint;
  readonly host: Host;
  readonly method: MethodMetadata;
  readonly source: EventSource;
  readonly merged: MergedSettings;
  readonly settings: ResolvedSettings;
  readonly logger: SafeLogger;
  readonly redactor: Redactor;
  readonly lease: Lease;
  /** Starts the key of a resource: the client's, or the method's own if it has that setting itself. */
  scope(this: void, setting?: string): unknown[];
}

/** A mistake in a client's settings, as opposed to one in a method's declaration. */
export class SettingsProblem extends Error {}

export function wrongSetting({ merged }: Assembly, setting: string, problem: string): SettingsProblem {
  const source = merged.sourceOf(setting);
  return new SettingsProblem(source ? `${problem} (see ${source}).` : `${problem}.`);
}
