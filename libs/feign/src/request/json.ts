import { randomUUID } from 'node:crypto';
import { types } from 'node:util';
import { isReadable } from '../http/request.js';
import { kindOf, textOf } from '../text/values.js';

/** JSON text in which a `bigint` keeps its digits. Refuses what `JSON.stringify` would silently lose. */
export function toJson(value: unknown, writing?: { readonly bytesInJson: 'node' | 'base64' }): string {
  if (writing?.bytesInJson === 'base64') return toCheckedJson(base64Of(value), true);
  try {
    // Each such loss leaves `null`, `{}` or a stream's innards, so text without them needs no slow second look.
    const text = JSON.stringify(value) as string | undefined;
    if (text !== undefined && !/null|\{\}/.test(text) && !('toJSON' in BigInt.prototype)) return text;
  } catch {
    // A bigint or a cycle.
  }
  return toCheckedJson(value, false);
}

const withTextKeys = (map: Iterable<[unknown, unknown]>): object =>
  Object.fromEntries([...map].map(([key, item]) => [textOf(key, 'a key of a Map'), item]));

const base64Of = (value: unknown): unknown =>
  types.isUint8Array(value) ? Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64') : value;

/** Bytes are replaced in their parent, since a `Buffer`'s own `toJSON` would first make a list of all of them. */
function withBase64(parent: object): object {
  if (!Object.values(parent).some(types.isUint8Array)) return parent;
  if (Array.isArray(parent)) return parent.map(base64Of);
  return Object.fromEntries(Object.entries(parent).map(([key, item]) => [key, base64Of(item)]));
}

function toCheckedJson(root: unknown, asBase64: boolean): string {
  const mark = randomUUID();
  const converted = new Map<object, unknown>();
  function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
    const original = this[key];
    if (typeof original === 'bigint') return `${mark}${original}`;
    const isLost =
      (typeof value === 'number' && !Number.isFinite(value)) ||
      (types.isDate(original) && value === null) ||
      types.isPromise(value) ||
      value instanceof Blob ||
      isReadable(value);
    if (isLost) throw new Error(`${key ? `'${key}' in ` : ''}the body is ${kindOf(original)} that JSON cannot carry`);
    if (typeof value !== 'object' || value === null) return value;
    if (converted.has(value)) return converted.get(value);
    const plain = types.isSet(value) ? [...value] : types.isMap(value) ? withTextKeys(value) : value;
    const result = asBase64 ? withBase64(plain) : plain;
    // Converting each once lets `JSON.stringify` see a cycle.
    if (result !== value) converted.set(value, result);
    return result;
  }
  const text = JSON.stringify(root, replace) as string | undefined;
  if (text === undefined) throw new Error(`the body is ${kindOf(root)}, which JSON cannot carry`);
  return text.includes(mark) ? text.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1') : text;
}
