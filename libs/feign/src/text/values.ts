import { types } from 'node:util';

/** With the flag `u`, a whole surrogate pair is one character, so this matches only half of a pair. */
const LONE_SURROGATE = /\p{Surrogate}/u;

type MaybeSerializable = { toJSON?: () => unknown } | null | undefined;

export function isMissing(value: unknown): value is null | undefined {
  return value === undefined || value === null;
}

/**
 * Returns the result of the value's `toJSON`, or the value itself if it has none. Dates and bytes have a `toJSON` too,
 * but they are returned unchanged, because a request has its own ways to write them.
 */
export function jsonOf(value: unknown): unknown {
  const toJSON = (value as MaybeSerializable)?.toJSON;
  if (typeof toJSON !== 'function') return value;
  if (ArrayBuffer.isView(value) || types.isDate(value)) return value;
  return toJSON.call(value);
}

/** Returns the items of an array or a `Set`, without null and undefined. Returns undefined for any other value. */
export function itemsOf(given: unknown): unknown[] | undefined {
  const value = typeof given === 'object' && !Array.isArray(given) ? jsonOf(given) : given;
  if (!Array.isArray(value) && !types.isSet(value)) return undefined;
  return [...(value as Iterable<unknown>)].filter((item) => !isMissing(item));
}

/** Returns the text of a single value, such as a number or a date. Returns undefined if it has no meaningful text. */
function scalarTextOf(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : undefined;
  if (typeof value === 'boolean' || typeof value === 'bigint') return String(value);
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? undefined : value.toISOString();

  // Value objects, such as URLs, decimals and database ids, give their text through `toJSON`.
  const json = (value as MaybeSerializable)?.toJSON?.();
  if (json === undefined) return undefined;
  if (typeof json === 'object' && !types.isDate(json)) return undefined;
  return scalarTextOf(json);
}

/**
 * Returns the names and values of an object, a `Map` or another iterable of pairs, without the values that are null or
 * undefined. Returns undefined for any other value.
 */
export function entriesOf(given: unknown): [string, unknown][] | undefined {
  const value = typeof given === 'object' ? jsonOf(given) : given;
  if (typeof value !== 'object' || value === null) return undefined;
  if (Array.isArray(value) || types.isSet(value) || ArrayBuffer.isView(value)) return undefined;
  if (types.isDate(value) || scalarTextOf(value) !== undefined) return undefined;

  if (Symbol.iterator in value) {
    const pairs = [...(value as Iterable<[unknown, unknown]>)];
    return pairs.filter(hasValue).map(([key, item]) => [textOf(key, 'a key'), item]);
  }

  // The properties of a built-in object such as a Promise, or of a stream, are not data.
  const isOrdinaryObject = Object.prototype.toString.call(value) === '[object Object]';
  if (!isOrdinaryObject || Symbol.asyncIterator in value) return undefined;
  return Object.entries(value).filter(hasValue);
}

function hasValue([, value]: [unknown, unknown]): boolean {
  return !isMissing(value);
}

/**
 * Returns the same as `entriesOf`, but throws if the value has no names and values.
 * @param what Names the value in the error's message.
 */
export function requireEntries(value: unknown, what: string): [string, unknown][] {
  const entries = entriesOf(value);
  if (!entries) throw new Error(`${what} must be an object of names and values, but is ${kindOf(value)}`);
  return entries;
}

/**
 * Returns a single value as text. Throws if it would arrive as `[object Object]`, `Invalid Date`, `NaN` or broken
 * Unicode.
 * @param what Names the value in the error's message.
 */
export function textOf(value: unknown, what: string): string {
  const text = scalarTextOf(value);
  if (text === undefined) throw new Error(`${what} is ${kindOf(value)}, which cannot be written as text`);
  if (LONE_SURROGATE.test(text)) throw new Error(`${what} holds half of a surrogate pair, which UTF-8 cannot carry`);
  return text;
}

/** Describes a value for a message, as in `a list`. It does not show the content, which may be a secret. */
export function kindOf(value: unknown): string {
  if (isMissing(value)) return String(value);
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? 'an invalid Date' : 'a Date';
  if (types.isPromise(value)) return 'a Promise (is an `await` missing?)';
  if (Array.isArray(value)) return 'a list';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}
