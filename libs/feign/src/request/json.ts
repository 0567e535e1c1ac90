import { randomUUID } from 'node:crypto';
import { types } from 'node:util';
import { isReadable } from '../http/request.js';
import { kindOf, textOf } from '../text/values.js';

/** JSON text in which a `bigint` keeps its digits. Refuses what `JSON.stringify` would silently lose. */
export function toJson(value: unknown): string {
  try {
    // Each such loss leaves `null`, `{}` or a stream's innards, so text without them needs no slow second look.
    const text = JSON.stringify(value) as string | undefined;
    if (text !== undefined && !/null|\{\}/.test(text) && !('toJSON' in BigInt.prototype)) return text;
  } catch {
    // A bigint or a cycle.
  }
  return toCheckedJson(value);
}

const withTextKeys = (map: Iterable<[unknown, unknown]>): object =>
  Object.fromEntries([...map].map(([key, item]) => [textOf(key, 'a key of a Map'), item]));

function toCheckedJson(root: unknown): string {
  const mark = randomUUID();
  const converted = new Map<object, unknown>();
  function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
    const original = this[key];
    if (typeof original === 'bigint') return `${mark}${original}`;
    if (types.isSet(value) || types.isMap(value)) {
      // Converting each once lets `JSON.stringify` see a cycle.
      if (!converted.has(value)) converted.set(value, types.isSet(value) ? [...value] : withTextKeys(value));
      return converted.get(value);
    }
    const isLost =
      (typeof value === 'number' && !Number.isFinite(value)) ||
      (types.isDate(original) && value === null) ||
      types.isPromise(value) ||
      value instanceof Blob ||
      isReadable(value);
    if (isLost) throw new Error(`${key ? `'${key}' in ` : ''}the body is ${kindOf(original)} that JSON cannot carry`);
    return value;
  }
  const text = JSON.stringify(root, replace) as string | undefined;
  if (text === undefined) throw new Error(`the body is ${kindOf(root)}, which JSON cannot carry`);
  return text.includes(mark) ? text.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1') : text;
}
