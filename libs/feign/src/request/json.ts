import { randomUUID } from 'node:crypto';
import { types } from 'node:util';
import { isReadable } from '../http/request.js';
import { kindOf, textOf } from '../text/values.js';

type BytesFormat = 'node' | 'base64';

/**
 * Matches what `JSON.stringify` writes for a value that it loses: `null` for `NaN`, `{}` for a `Map` or within a
 * stream, and `{"0":` for a typed array. A real value of that form matches too, which only costs the slower path.
 */
const SIGN_OF_LOSS = /null|\{\}|\{"0":/;

export const SIGNAL_AS_BODY =
  'is an AbortSignal, which cannot be sent. To abort the call, mark a parameter @CallOptions() and pass { signal }';

/**
 * Writes a value as JSON. Unlike `JSON.stringify`, it writes a `bigint`, a `Map` and a `Set`, and it throws for a value
 * that would be lost, such as `NaN` or a stream.
 */
export function toJson(value: unknown, writing?: { readonly bytesInJson: BytesFormat }): string {
  if (writing?.bytesInJson === 'base64') return stringifyWithChecks(bytesToBase64(value), 'base64');
  return tryPlainStringify(value) ?? stringifyWithChecks(value, 'node');
}

/** This is the fast path. It returns undefined if `JSON.stringify` may have lost something. */
function tryPlainStringify(value: unknown): string | undefined {
  try {
    const text = JSON.stringify(value) as string | undefined;
    if (text === undefined || SIGN_OF_LOSS.test(text)) return undefined;

    // Some applications give `BigInt` a `toJSON`, which changes how it is written and leaves no sign.
    const isBigIntPatched = 'toJSON' in BigInt.prototype;
    return isBigIntPatched ? undefined : text;
  } catch {
    // The value holds a bigint or a cycle.
    return undefined;
  }
}

function stringifyWithChecks(root: unknown, bytesFormat: BytesFormat): string {
  // A replacer cannot write a bigint. So it writes a string with this prefix, which is unquoted at the end.
  const bigintPrefix = randomUUID();
  // Each object is converted only once, so that `JSON.stringify` can still detect a cycle.
  const conversions = new Map<object, object>();

  function replacer(this: Record<string, unknown>, key: string, value: unknown): unknown {
    // `value` is the result of `toJSON`, if the original has one.
    const original = this[key];
    if (typeof original === 'bigint') return `${bigintPrefix}${original}`;
    if (value instanceof AbortSignal) throw new Error(`${locationOf(key)} ${SIGNAL_AS_BODY}`);
    if (isLostInJson(original, value)) {
      throw new Error(`${locationOf(key)} is ${kindOf(original)} that JSON cannot carry`);
    }
    if (typeof value !== 'object' || value === null) return value;
    if (conversions.has(value)) return conversions.get(value);

    let converted = toArrayOrObject(value);
    if (bytesFormat === 'base64') converted = withBase64Children(converted);
    if (converted !== value) conversions.set(value, converted);
    return converted;
  }

  const text = JSON.stringify(root, replacer) as string | undefined;
  if (text === undefined) throw new Error(`the body is ${kindOf(root)}, which JSON cannot carry`);
  if (!text.includes(bigintPrefix)) return text;

  const quotedBigint = new RegExp(`"${bigintPrefix}(-?\\d+)"`, 'g');
  return text.replace(quotedBigint, '$1');
}

function locationOf(key: string): string {
  return key ? `'${key}' in the body` : 'the body';
}

function isLostInJson(original: unknown, value: unknown): boolean {
  if (typeof value === 'number') return !Number.isFinite(value);

  const isInvalidDate = types.isDate(original) && value === null;
  return isInvalidDate || types.isPromise(value) || value instanceof Blob || isReadable(value);
}

/** Turns a `Set` or a typed array of numbers into an array, and a `Map` into an object. Any other object is returned as it is. */
function toArrayOrObject(value: object): object {
  if (types.isSet(value)) return [...value];
  // A `Uint8Array` holds bytes, which the setting `bytesInJson` governs.
  if (types.isTypedArray(value) && !types.isUint8Array(value)) return [...value];
  if (!types.isMap(value)) return value;

  const entries = [...value].map(([key, item]): [string, unknown] => [textOf(key, 'a key of a Map'), item]);
  return Object.fromEntries(entries);
}

/** Bytes are replaced in their parent, because a `Buffer`'s own `toJSON` would first make a list of all of them. */
function withBase64Children(parent: object): object {
  if (!Object.values(parent).some(types.isUint8Array)) return parent;
  if (Array.isArray(parent)) return parent.map(bytesToBase64);
  return Object.fromEntries(Object.entries(parent).map(([key, item]) => [key, bytesToBase64(item)]));
}

/** Returns bytes as Base64 text, and any other value as it is. */
function bytesToBase64(value: unknown): unknown {
  if (!types.isUint8Array(value)) return value;
  return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
}
