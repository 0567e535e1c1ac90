import { parseEndpoint } from '../http/endpoint.js';
import { headerFault } from '../http/headers.js';
import { parseDuration, parseSize } from '../text/units.js';
import { squash } from './spelling.js';

export type Json = Record<string, unknown>;
export type Shape = Readonly<Record<string, Kind>>;

/** All that is known of a kind of value. A section has a `shape`, a map has `each`, and any other has `read`. */
export interface Facts {
  readonly shape?: Shape;
  readonly each?: Kind;
  /** Checks and converts a value. A wrong one throws the end of a sentence that starts with the setting's name. */
  readonly read?: (given: unknown) => unknown;
  /** For the JSON Schema: of the value, or of a list's `item`. */
  readonly json?: Json;
  readonly item?: Kind;
  readonly byDefault?: unknown;
  /** Its value is a list: a sequence, indexed keys, or, with `commas`, one text. */
  readonly list?: 'commas' | 'verbatim';
  /** The lists of all layers add up. */
  readonly addsUp?: boolean;
  /** Groups of settings of which only one can hold, by their dotted names. A higher layer's choice drops the others. */
  readonly rivals?: readonly (readonly string[])[];
  /** A section may be this one word. It is kept as a setting of that name within the section. */
  readonly word?: string;
  /** The last step of its path is the name of a header, or of a query parameter or the like, which stays as it is typed. */
  readonly namedAs?: 'header' | 'parameter';
  /** The value is a list of the client's methods. */
  readonly namesMethods?: boolean;
  /** A release has been without it, so a team may have a key of its own under that name. */
  readonly isAdded?: boolean;
  /** Any text is a value, so one from a remote source may be a secret. */
  readonly isFreeText?: boolean;
  /** The value may be the path of a file, which is then watched. */
  readonly isFile?: boolean;
  /** The value is never shown. */
  readonly secret?: boolean;
  /** The value is a component with this method, one of the `builtIn` names, or an object that `isReady`. */
  readonly method?: string;
  readonly builtIn?: readonly string[];
  readonly isReady?: (value: unknown) => boolean;
}

/** A kind of setting: users write a `Written`, and after merging it is a `Value`. */
export class Kind<Written = unknown, Value = Written | undefined> {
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

/** The public type of settings. It keeps their TSDoc. */
export type Given<S extends Shape> = { -readonly [Name in keyof S]?: S[Name]['written'] } & {};
/** Settings after merging: durations and sizes are numbers, components are instances, and defaults are filled in. */
export type Resolved<S extends Shape> = { readonly [Name in keyof S]: S[Name]['value'] } & {};
type Absent<S extends Shape> = Record<keyof S, undefined> extends Resolved<S> ? undefined : never;

/**
 * Settings by name. It is absent unless one of them is set or has a default. A section that is nested in another file's
 * settings needs a type with a name, such as `TlsSection`, or the declaration files would lose its TSDoc.
 */
export type Section<S extends Shape> = Kind<Given<S>, Resolved<S> | Absent<S>>;

export const section = <S extends Shape>(shape: S): Section<S> => new Kind({ shape });

/** A section that may also be written as one word, as in `auth: none`. It then resolves to `{ none: 'none' }`. */
export type SectionOrWord<S extends Shape, Word extends string> = Kind<
  Given<S> | Word,
  (Resolved<S> & { readonly [Name in Word]?: Word }) | undefined
>;

export function sectionOrWord<S extends Shape, Word extends string>(shape: S, word: Word): SectionOrWord<S, Word> {
  return new Kind({ shape, word, read: choice([word]).facts.read });
}

export function list<Written, Value>(item: Kind<Written, Value>) {
  const read = (given: unknown): unknown => [given].flat().map((each) => item.facts.read!(each));
  const { method } = item.facts;
  return new Kind<readonly Written[], readonly NonNullable<Value>[] | undefined>({
    item,
    method,
    read,
    list: 'commas',
  });
}

/** An instance, or an injectable class. */
export type Component<T> = T | (new (...args: never[]) => T);

/** Code that a setting names: a class, an instance, or a function that stands for `method`. */
export function component<T, BuiltIn = never>(method: keyof T & string, builtIn: readonly string[] = []) {
  const json = builtIn.length > 0 ? { type: 'string', examples: builtIn } : { type: 'string' };
  return new Kind<BuiltIn | Component<T>, BuiltIn | T | undefined>({ method, builtIn, json, read: (given) => given });
}

/** Milliseconds, or text such as `500ms`, `2s`, `1m` or `PT2S`. */
export type Duration = number | string;
/** Bytes, or text such as `10MB`. */
export type Size = number | string;

export class WrongValue extends Error {
  constructor(readonly expected: string) {
    super(`must be ${expected}`);
  }
}

/** A value that may come as text, as all do from files. `parse` gives undefined or NaN for a wrong one. */
export function leaf<T, Written = T>(expected: string, json: Json, parse: (text: string) => T | undefined) {
  function read(given: unknown): T {
    const isScalar = ['string', 'number', 'boolean'].includes(typeof given) || Buffer.isBuffer(given);
    const result = isScalar ? parse(String(given)) : undefined;
    if (result === undefined || Number.isNaN(result)) throw new WrongValue(expected);
    return result;
  }
  return new Kind<Written, T | undefined>({ json, read });
}

/** Editors should accept a placeholder in place of any value. */
const orText = (json: Json, pattern: string): Json => ({
  anyOf: [json, { type: 'string', pattern: `\\$\\{|${pattern}` }],
});
const TEXT = { type: ['string', 'number', 'boolean'] };

export const text = leaf('text', TEXT, (value) => value).with({ isFreeText: true });
export const secret = text.with({ secret: true });
export const headerValue = leaf('text without line breaks', TEXT, (value) =>
  headerFault('a', value.trim()) ? undefined : value.trim(),
).with({ isFreeText: true });
export const token = headerValue.with({ secret: true });
export const headerName = leaf('a header name', TEXT, (value) => (headerFault(value, '') ? undefined : value));

export function parseFlag(value: string): boolean | undefined {
  if (/^(true|yes|on)$/i.test(value.trim())) return true;
  return /^(false|no|off)$/i.test(value.trim()) ? false : undefined;
}

export const flag = leaf('true or false', orText({ type: 'boolean' }, '^[A-Za-z]{2,5}$'), parseFlag);

export function number(minimum: number, maximum = Infinity, type: 'integer' | 'number' = 'integer') {
  const range = maximum === Infinity ? `of at least ${minimum}` : `from ${minimum} to ${maximum}`;
  const json = orText({ type, minimum, ...(maximum < Infinity && { maximum }) }, '^[\\d.]+$');
  return leaf(`${type === 'integer' ? 'a whole number' : 'a number'} ${range}`, json, (value) => {
    const result = /^\+?\d*\.?\d+(e[+-]?\d{1,2})?$/i.test(value.trim()) ? Number(value) : NaN;
    return result >= minimum && result <= maximum && (type === 'number' || Number.isInteger(result)) ? result : NaN;
  });
}

/** A value of a kind, or one name in its place. */
export function orName<const Name extends string, Written, Value>(name: Name, { facts }: Kind<Written, Value>) {
  function read(given: unknown): unknown {
    try {
      return typeof given === 'string' && squash(given) === name ? name : facts.read!(given);
    } catch (error) {
      throw error instanceof WrongValue ? new WrongValue(`${error.expected}, or ${name}`) : error;
    }
  }
  const json = { anyOf: [facts.json, { enum: [name, name.toUpperCase()] }] };
  return new Kind<Written | Name, Value | Name>({ ...facts, json, read });
}

export function duration(minimum = 0) {
  const expected = `a duration such as 500, 500ms, 2s, 1m or PT2S, ${minimum > 0 ? `from ${minimum}ms ` : ''}up to 24d`;
  return leaf<number, Duration>(expected, orText({ type: 'number', minimum }, '^[\\dPp]'), (value) => {
    const result = parseDuration(value);
    return result >= minimum ? result : NaN;
  });
}

export function size(minimum: number) {
  return leaf<number, Size>(
    'a size such as 2048, 512KB or 10MB',
    orText({ type: 'integer', minimum }, '^\\d'),
    (value) => (parseSize(value) >= minimum ? parseSize(value) : NaN),
  );
}

export function choice<const Name extends string>(names: readonly Name[]) {
  const spellings = [...new Set(names.flatMap((name) => [name, name.toUpperCase()]))];
  return leaf(`one of ${names.join(', ')}`, orText({ enum: spellings }, '^$'), (value) =>
    names.find((name) => squash(name) === squash(value)),
  );
}

function checkedUrl(value: string): string | undefined {
  const trimmed = value.trim();
  try {
    parseEndpoint(trimmed);
    return trimmed.includes('://') ? trimmed : `http://${trimmed}`;
  } catch {
    return undefined;
  }
}

const URL_EXAMPLE = 'an http or https URL, such as http://host:8080';
export const url = leaf(URL_EXAMPLE, { type: 'string' }, checkedUrl);
export const proxy = leaf(`env, or ${URL_EXAMPLE}`, { type: 'string' }, (value) =>
  value.toLowerCase() === 'env' ? 'env' : checkedUrl(value),
);

/** Names and values that stay exactly as they are typed. */
export function namedValues(namedAs: 'header' | 'parameter') {
  type Scalar = string | number | boolean;
  const each = list(text).with({ list: 'verbatim', namedAs });
  return new Kind<Readonly<Record<string, Scalar | readonly Scalar[]>>, Record<string, string[]> | undefined>({ each });
}
