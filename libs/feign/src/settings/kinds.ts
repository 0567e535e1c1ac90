// The building blocks from which each feature declares its settings. The public type, the checks, the defaults and the
// JSON Schema all follow from that one declaration.

export type Json = Record<string, unknown>;
export type Shape = Readonly<Record<string, Kind>>;

/** All that is known of a kind of value. A section has a `shape`, a map has `each`, and any other kind has `read`. */
export interface Facts {
  /** The kinds of a section's settings, by name. */
  readonly shape?: Shape;
  /** The kind of each value of a map, whose keys the user chooses. */
  readonly each?: Kind;
  /** Checks and converts a value. Its error is meant to follow the setting's name, as in `must be true or false`. */
  readonly read?: (written: unknown) => unknown;
  /** The value's JSON Schema. */
  readonly json?: Json;
  /** The kind of each item of a list. */
  readonly item?: Kind;
  /** The default, as a user would write it. */
  readonly byDefault?: unknown;
  /**
   * The value is a list. If a file gives a single text, `commas` splits it into items, and `verbatim` keeps it as one.
   */
  readonly list?: 'commas' | 'verbatim';
  /** The lists of all layers are joined, where otherwise the highest would replace the others. */
  readonly addsUp?: boolean;
  /**
   * Groups of settings that exclude each other, by their dotted names. Setting one drops the rest of its group from
   * lower layers.
   */
  readonly rivals?: readonly (readonly string[])[];
  /** A word that may be written in place of the section, such as `none` for `auth`. */
  readonly word?: string;
  /** The key is the name of a header or a parameter, so its spelling must stay as it is typed. */
  readonly namedAs?: 'header' | 'parameter';
  /** The value is a list of the client's methods. */
  readonly namesMethods?: boolean;
  /** An earlier release did not have this setting, so a team may already use that key for something of its own. */
  readonly isAdded?: boolean;
  /** Any text is a valid value, so one that comes from a remote source may be a secret. */
  readonly isFreeText?: boolean;
  /** The value may be the path of a file, which is then watched. */
  readonly isFile?: boolean;
  /** The value is never shown. */
  readonly secret?: boolean;
  /** The value is a component that must have this method. */
  readonly componentMethod?: string;
  /** Names that may stand in place of a component, such as `undici`. */
  readonly builtIn?: readonly string[];
  /** A built-in name that an earlier release did not have. A user's component that already has this name keeps it. */
  readonly addedBuiltIn?: string;
  /** Recognises a value that is used as it is, although it lacks `componentMethod`. An axios instance is one. */
  readonly isReady?: (value: unknown) => boolean;
}

/** A kind of setting: users write a `Written`, and after merging it is a `Value`. */
export class Kind<Written = unknown, Value = Written | undefined> {
  /** These two exist only as types, for `Given` and `Resolved` to read. */
  declare readonly written: Written;
  declare readonly value: Value;

  constructor(readonly facts: Facts) {}

  /** The default after it is read: a duration in milliseconds, for example. */
  get defaultValue(): Value {
    return this.facts.read!(this.facts.byDefault) as Value;
  }

  /** Returns a copy with more facts. Its type is `this`, so that a section's TSDoc reaches the declaration files. */
  with(facts: Facts): this {
    return new Kind({ ...this.facts, ...facts }) as this;
  }

  default(byDefault: Written): Kind<Written, NonNullable<Value>> {
    return new Kind({ ...this.facts, byDefault });
  }

  /** Marks a setting that an earlier release did not have. See `Facts.isAdded`. */
  added(): this {
    return this.with({ isAdded: true });
  }
}

// In these two, `& {}` makes an editor show the fields in place of the alias.

/** The public type of settings, as users write them. It keeps their TSDoc. */
export type Given<S extends Shape> = { -readonly [Name in keyof S]?: S[Name]['written'] } & {};

/** Settings after merging: durations and sizes are numbers, components are instances, and defaults are filled in. */
export type Resolved<S extends Shape> = { readonly [Name in keyof S]: S[Name]['value'] } & {};

/** `undefined` if no setting of the section has a default. Otherwise `never`, which adds nothing to a union. */
type UndefinedWithoutDefaults<S extends Shape> = Record<keyof S, undefined> extends Resolved<S> ? undefined : never;

/**
 * Settings by name. It is absent unless one of them is set or has a default. A section that is nested in another file's
 * settings needs a type with a name, such as `TlsSection`, or the declaration files would lose its TSDoc.
 */
export type Section<S extends Shape> = Kind<Given<S>, Resolved<S> | UndefinedWithoutDefaults<S>>;

/** A section that may also be written as one word, as in `auth: none`. It then resolves to `{ none: 'none' }`. */
export type SectionOrWord<S extends Shape, Word extends string> = Kind<
  Given<S> | Word,
  (Resolved<S> & { readonly [Name in Word]?: Word }) | undefined
>;

export function section<S extends Shape>(shape: S): Section<S> {
  return new Kind({ shape });
}

export function list<Written, Value>(item: Kind<Written, Value>) {
  function read(written: unknown): unknown[] {
    const items = [written].flat();
    return items.map((writtenItem) => item.facts.read!(writtenItem));
  }
  const facts: Facts = { item, componentMethod: item.facts.componentMethod, read, list: 'commas' };
  return new Kind<readonly Written[], readonly NonNullable<Value>[] | undefined>(facts);
}

/** An instance, or an injectable class. */
export type Component<T> = T | (new (...args: never[]) => T);

/** Code that a setting names: a class, an instance, or a function that stands for `method`. */
export function component<T, BuiltIn = never>(method: keyof T & string, builtIn: readonly string[] = []) {
  const json = builtIn.length > 0 ? { type: 'string', examples: builtIn } : { type: 'string' };
  const facts: Facts = { componentMethod: method, builtIn, json, read: (written) => written };
  return new Kind<BuiltIn | Component<T>, BuiltIn | T | undefined>(facts);
}

/** The error of a `read` for a value of the wrong form. */
export class WrongValue extends Error {
  constructor(readonly expected: string) {
    super(`must be ${expected}`);
  }
}
