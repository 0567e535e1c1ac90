import type { Class, MethodMetadata } from '../contract/metadata.js';
import type { Redactor } from '../http/redactor.js';
import type { Resolved, Shape } from '../settings/kinds.js';
import type { MergedSettings } from '../settings/merge.js';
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
  /** @internal Those of its protocol. */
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

/** A logger that never throws. Each argument is one line of the entry, whatever it holds. */
export interface SafeLogger {
  log(this: void, ...lines: string[]): void;
  warn(this: void, ...lines: string[]): void;
  /** The same logger, with more fields in its records. */
  with(this: void, fields: Partial<LogFields>): SafeLogger;
}

/** What the stages of one method are made from. A feature names its settings, and what else it needs of the client. */
export interface MethodSetup<Settings extends Shape = Record<never, never>, Client = unknown> {
  readonly client: Client & {
    readonly type: Class;
    readonly name: string;
    readonly contextId: string;
    readonly declaredId: string;
  };
  readonly method: MethodMetadata;
  readonly source: EventSource;
  readonly settings: Resolved<Settings>;
  /** Tells which settings were written, and where. */
  readonly merged: MergedSettings;
  readonly logger: SafeLogger;
  /** Once for a client, and not for each method or reload. */
  warnOnce(this: void, message: string): void;
  readonly redactor: Redactor;
  readonly parts: Parts;
  /** Whether the method has that setting itself, and so does not share its state with the client's others. */
  isOwn(this: void, name: string): boolean;
  /** The application's, for what clients share. */
  readonly resources: Resources;
  /**
   * State that a client's methods share, unless this one has the setting `name` itself. It outlives a reload as long
   * as `key` stays the same, and is then closed if it has a method `close`.
   */
  keep<T extends object>(this: void, name: string, key: unknown, create: () => T): T;
}

/** A mistake in a client's settings, as opposed to one in a method's declaration. */
export class SettingsProblem extends Error {}

export function wrongSetting(
  { merged }: Pick<MethodSetup, 'merged'>,
  setting: string,
  problem: string,
): SettingsProblem {
  const source = merged.sourceOf(setting);
  return new SettingsProblem(source ? `${problem} (see ${source}).` : `${problem}.`);
}
