import { types } from 'node:util';

export const isMissing = (value: unknown): value is null | undefined => value === undefined || value === null;

/** What an object stands for, as in JSON. Bytes have a `toJSON` too, which nobody means. */
export function jsonOf(value: unknown): unknown {
  const { toJSON } = (value ?? {}) as { toJSON?: unknown };
  return typeof toJSON === 'function' && !ArrayBuffer.isView(value) && !types.isDate(value)
    ? toJSON.call(value)
    : value;
}

/** The items of an array or `Set`, without the missing ones. */
export function itemsOf(given: unknown): unknown[] | undefined {
  const value = typeof given === 'object' && !Array.isArray(given) ? jsonOf(given) : given;
  if (!Array.isArray(value) && !types.isSet(value)) return undefined;
  return [...(value as Iterable<unknown>)].filter((item) => !isMissing(item));
}

function asScalar(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : undefined;
  if (typeof value === 'boolean' || typeof value === 'bigint') return String(value);
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? undefined : value.toISOString();
  // Value objects, such as URLs, decimals and database ids, say how they are written.
  const json = (value as { toJSON?: () => unknown } | null | undefined)?.toJSON?.();
  return json === undefined || (typeof json === 'object' && !types.isDate(json)) ? undefined : asScalar(json);
}

/** The entries of an object that stands for names and values, without the missing ones. */
export function entriesOf(given: unknown): [string, unknown][] | undefined {
  const value = typeof given === 'object' ? jsonOf(given) : given;
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return undefined;
  if (types.isDate(value) || types.isSet(value) || ArrayBuffer.isView(value) || asScalar(value) !== undefined) {
    return undefined;
  }
  if (Symbol.iterator in value) {
    return [...(value as Iterable<[unknown, unknown]>)]
      .filter(([, item]) => !isMissing(item))
      .map(([key, item]) => [textOf(key, 'a key'), item]);
  }
  if (Object.prototype.toString.call(value) !== '[object Object]' || Symbol.asyncIterator in value) return undefined;
  return Object.entries(value).filter(([, item]) => !isMissing(item));
}

export function requireEntries(value: unknown, what: string): [string, unknown][] {
  const entries = entriesOf(value);
  if (!entries) throw new Error(`${what} must be an object of names and values, but is ${kindOf(value)}`);
  return entries;
}

const LONE_SURROGATE = /\p{Surrogate}/u;

/** One value as text. Refuses what would arrive as `[object Object]`, `Invalid Date`, `NaN` or broken Unicode. */
export function textOf(value: unknown, what: string): string {
  const text = asScalar(value);
  if (text === undefined) throw new Error(`${what} is ${kindOf(value)}, which cannot be written as text`);
  if (LONE_SURROGATE.test(text)) throw new Error(`${what} holds half of a surrogate pair, which UTF-8 cannot carry`);
  return text;
}

/** Describes a value without showing it. */
export function kindOf(value: unknown): string {
  if (isMissing(value) || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? 'an invalid Date' : 'a Date';
  if (types.isPromise(value)) return 'a Promise (is an `await` missing?)';
  if (Array.isArray(value)) return 'a list';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}
