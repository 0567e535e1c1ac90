import type { Class, MethodMetadata } from '../contract/metadata.js';
import type { Redactor } from '../http/redactor.js';
import type { Resolved, Shape } from '../settings/kinds.js';
import type { MergedSettings } from '../settings/merge.js';
import type { KeptState } from './kept-state.js';
import type { Parts } from './parts.js';
import type { Resources } from './resources.js';

/** The method that an event is about. */
export interface EventSource {
  readonly contextId: string;
  readonly methodKey: string;
  /** The verb. */
  readonly method: string;
  /** The path's template, such as `/users/{id}`. */
  readonly route: string;
  /** The name of a GraphQL or SOAP operation. */
  readonly operation?: string;
  /** @internal The span attributes that the method's protocol adds. */
  readonly attributes?: Readonly<Record<string, string>>;
}

/** What a log record has beside its message, where the logger takes fields. */
export interface LogFields {
  readonly client: string;
  readonly method?: string;
  readonly status?: number;
  readonly duration?: number;
  readonly attempt?: number;
}

/** A logger that never throws. Each argument becomes one line of the entry, even if it holds line breaks. */
export interface SafeLogger {
  log(this: void, ...lines: string[]): void;
  warn(this: void, ...lines: string[]): void;
  /** The same logger, with more fields in its records. */
  with(this: void, fields: Partial<LogFields>): SafeLogger;
}

/**
 * All that the stages of one method are built from.
 * @template Settings The settings that a feature reads.
 * @template Client Further fields of the client's definition that the feature reads.
 */
export interface MethodSetup<Settings extends Shape = Record<never, never>, Client = unknown> {
  readonly client: Client & {
    readonly type: Class;
    readonly name: string;
    readonly contextId: string;
    readonly declaredId: string;
  };
  readonly method: MethodMetadata;
  readonly source: EventSource;
  /** The client's settings, with this method's own on top. */
  readonly settings: Resolved<Settings>;
  /** The client's settings, without this method's own. */
  readonly clientSettings: Resolved<Settings>;
  /** Tells which settings were written, and where. */
  readonly merged: MergedSettings;
  /** Whether that setting, or one under it, is written for this method and not only for its client. */
  isSetOnMethod(this: void, setting: string): boolean;
  readonly logger: SafeLogger;
  /** Logs a warning once for the client, however many methods, tenants and reloads repeat it. */
  warnOnce(this: void, message: string): void;
  readonly redactor: Redactor;
  /** Each feature puts here what `status()` and the gauges may read. */
  readonly parts: Parts;
  readonly state: KeptState;
  /** The store behind `state`, for code that also runs outside of any method. */
  readonly resources: Resources;
}

/** A mistake in a client's settings, as opposed to one in a method's declaration. */
export class SettingsProblem extends Error {}

/** The error for a wrong setting. It names the file and line, or the class, in which the setting is written. */
export function wrongSetting(
  { merged }: Pick<MethodSetup, 'merged'>,
  setting: string,
  problem: string,
): SettingsProblem {
  const source = merged.sourceOf(setting);
  return new SettingsProblem(source ? `${problem} (see ${source}).` : `${problem}.`);
}
