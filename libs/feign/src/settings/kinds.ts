// The building blocks from which each feature declares its settings. The public type, the checks, the defaults and the
// JSON Schema all follow from that one declaration.
import { parseEndpoint } from '../http/endpoint.js';
import { headerFault } from '../http/headers.js';
import { parseDuration, parseSize } from '../text/units.js';
import { squash } from './spelling.js';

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
  /** The value is a list. In a file, one text is split into items at its `commas`, or is one item `verbatim`. */
  readonly list?: 'commas' | 'verbatim';
  /** The lists of all layers are joined, where otherwise the highest would replace the others. */
  readonly addsUp?: boolean;
  /** Groups of settings that exclude each other, by their dotted names. A higher layer's choice drops the others. */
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
  readonly method?: string;
  /** Names that may stand in place of a component, such as `undici`. */
  readonly builtIn?: readonly string[];
  /** Recognises a value that is used as it is, although it lacks `method`. An axios instance is one. */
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

  /** A copy with more facts. It returns `this` so that a section's TSDoc reaches the declaration files. */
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

/** Adds `undefined` to the type of a section in which no setting has a default. */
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
    return items.map((each) => item.facts.read!(each));
  }
  const facts: Facts = { item, method: item.facts.method, read, list: 'commas' };
  return new Kind<readonly Written[], readonly NonNullable<Value>[] | undefined>(facts);
}

/** An instance, or an injectable class. */
export type Component<T> = T | (new (...args: never[]) => T);

/** Code that a setting names: a class, an instance, or a function that stands for `method`. */
export function component<T, BuiltIn = never>(method: keyof T & string, builtIn: readonly string[] = []) {
  const json = builtIn.length > 0 ? { type: 'string', examples: builtIn } : { type: 'string' };
  const facts: Facts = { method, builtIn, json, read: (written) => written };
  return new Kind<BuiltIn | Component<T>, BuiltIn | T | undefined>(facts);
}

/** The error of a `read` for a value of the wrong form. */
export class WrongValue extends Error {
  constructor(readonly expected: string) {
    super(`must be ${expected}`);
  }
}

/** Milliseconds, or text such as `500ms`, `2s`, `1m` or `PT2S`. */
export type Duration = number | string;
/** Bytes, or text such as `10MB`. */
export type Size = number | string;

/**
 * A kind of single value. The value is always parsed from its text, since that is how files and variables give it.
 * @param expected Completes the sentence "It must be ...".
 * @param parse Returns undefined or NaN for a wrong value.
 */
export function leaf<T, Written = T>(expected: string, json: Json, parse: (text: string) => T | undefined) {
  function read(written: unknown): T {
    const isScalar = ['string', 'number', 'boolean'].includes(typeof written) || Buffer.isBuffer(written);
    const value = isScalar ? parse(String(written)) : undefined;
    if (value === undefined || Number.isNaN(value)) throw new WrongValue(expected);
    return value;
  }
  return new Kind<Written, T | undefined>({ json, read });
}

/** A JSON Schema that also accepts text, if that holds a `${placeholder}` or matches the pattern. */
function schemaOrText(json: Json, pattern: string): Json {
  return { anyOf: [json, { type: 'string', pattern: `\\$\\{|${pattern}` }] };
}

/** YAML takes `8080` for a number and `true` for a boolean, but both are valid text. */
const TEXT_SCHEMA = { type: ['string', 'number', 'boolean'] };

function parseHeaderValue(written: string): string | undefined {
  const value = written.trim();
  return headerFault('Any-Name', value) ? undefined : value;
}

export function parseHeaderName(name: string): string | undefined {
  return headerFault(name, '') ? undefined : name;
}

export const text = leaf('text', TEXT_SCHEMA, (value) => value).with({ isFreeText: true });
export const secret = text.with({ secret: true });
export const headerName = leaf('a header name', TEXT_SCHEMA, parseHeaderName);
export const headerValue = leaf('text without line breaks', TEXT_SCHEMA, parseHeaderValue).with({ isFreeText: true });
export const token = headerValue.with({ secret: true });

export function parseFlag(written: string): boolean | undefined {
  const word = written.trim().toLowerCase();
  if (['true', 'yes', 'on'].includes(word)) return true;
  if (['false', 'no', 'off'].includes(word)) return false;
  return undefined;
}

export const flag = leaf('true or false', schemaOrText({ type: 'boolean' }, '^[A-Za-z]{2,5}$'), parseFlag);

/** Such as `5`, `0.2` or `1e3`. `Number` alone would also take `0x10` and empty text. */
const DECIMAL = /^\+?\d*\.?\d+(e[+-]?\d{1,2})?$/i;

export function number(minimum: number, maximum = Infinity, type: 'integer' | 'number' = 'integer') {
  const hasMaximum = maximum < Infinity;
  const noun = type === 'integer' ? 'a whole number' : 'a number';
  const range = hasMaximum ? `from ${minimum} to ${maximum}` : `of at least ${minimum}`;
  const json = hasMaximum ? { type, minimum, maximum } : { type, minimum };

  return leaf(`${noun} ${range}`, schemaOrText(json, '^[\\d.]+$'), (written) => {
    if (!DECIMAL.test(written.trim())) return undefined;
    const value = Number(written);
    if (type === 'integer' && !Number.isInteger(value)) return undefined;
    return value >= minimum && value <= maximum ? value : undefined;
  });
}

export function duration(minimum = 0) {
  const range = minimum > 0 ? `from ${minimum}ms up to 24d` : 'up to 24d';
  const expected = `a duration such as 500, 500ms, 2s, 1m or PT2S, ${range}`;
  return leaf<number, Duration>(expected, schemaOrText({ type: 'number', minimum }, '^[\\dPp]'), (written) => {
    const milliseconds = parseDuration(written);
    return milliseconds >= minimum ? milliseconds : undefined;
  });
}

export function size(minimum: number) {
  const expected = 'a size such as 2048, 512KB or 10MB';
  return leaf<number, Size>(expected, schemaOrText({ type: 'integer', minimum }, '^\\d'), (written) => {
    const bytes = parseSize(written);
    return bytes >= minimum ? bytes : undefined;
  });
}

/** One of these names, in any spelling: `round-robin` may be written `ROUND_ROBIN`. */
export function choice<const Name extends string>(names: readonly Name[]) {
  const spellings = [...new Set(names.flatMap((name) => [name, name.toUpperCase()]))];
  return leaf(`one of ${names.join(', ')}`, schemaOrText({ enum: spellings }, '^$'), (written) =>
    names.find((name) => squash(name) === squash(written)),
  );
}

/** A value of that kind, or one name in its place, such as `auto`. */
export function orName<const Name extends string, Written, Value>(name: Name, { facts }: Kind<Written, Value>) {
  function read(written: unknown): unknown {
    if (typeof written === 'string' && squash(written) === name) return name;
    try {
      return facts.read!(written);
    } catch (error) {
      throw error instanceof WrongValue ? new WrongValue(`${error.expected}, or ${name}`) : error;
    }
  }
  const json = { anyOf: [facts.json, { enum: [name, name.toUpperCase()] }] };
  return new Kind<Written | Name, Value | Name>({ ...facts, json, read });
}

export function sectionOrWord<S extends Shape, Word extends string>(shape: S, word: Word): SectionOrWord<S, Word> {
  return new Kind({ shape, word, read: choice([word]).facts.read });
}

/** Adds `http://` to a URL that has no scheme. */
function parseUrl(written: string): string | undefined {
  const trimmed = written.trim();
  try {
    parseEndpoint(trimmed);
  } catch {
    return undefined;
  }
  return trimmed.includes('://') ? trimmed : `http://${trimmed}`;
}

const EXPECTED_URL = 'an http or https URL, such as http://host:8080';

export const url = leaf(EXPECTED_URL, { type: 'string' }, parseUrl);

export const proxy = leaf(`env, or ${EXPECTED_URL}`, { type: 'string' }, (written) =>
  written.toLowerCase() === 'env' ? 'env' : parseUrl(written),
);

/** A map of headers or parameters, whose names and values stay exactly as they are typed. */
export function namedValues(namedAs: 'header' | 'parameter') {
  type Scalar = string | number | boolean;
  const each = list(text).with({ list: 'verbatim', namedAs });
  return new Kind<Readonly<Record<string, Scalar | readonly Scalar[]>>, Record<string, string[]> | undefined>({ each });
}
