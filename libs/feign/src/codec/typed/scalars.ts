// The converters of single values.
import type { Literal } from '../../contract/client-types.js';
import { parseInstant } from '../../text/instants.js';
import { lossyKindOf } from '../lossy-numbers.js';
import { isObject } from './containers.js';

import { IMPERFECT_FIT_PENALTY, type Converter, jsonKindOf, type Walk } from './walk.js';

const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
/** Captures the digits of a whole number. Turning a longer one into a `bigint` would take too long. */
const WHOLE_NUMBER = /^(-?\d{1,4096})(?:\.0+)?$/;
/** XML and MIME break base64 into lines. */
const BASE_64 = /^[\w+/\r\n-]*(?:={1,2}\s*)?$/;
const XML_BOOLEANS = new Map<unknown, boolean>([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

/** Returns the digits of a JSON number, or undefined if parsing has rounded it and its text is not at hand. */
function digitsOf(value: number, walk: Walk): string | undefined {
  const isExact = Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  return walk.digits ?? (isExact ? String(value) : undefined);
}

const string: Converter = {
  expected: 'a string',
  kinds: ['string'],
  plainType: 'string',
  convert(value, walk) {
    if (typeof value === 'string') return value;
    if (typeof value !== 'number' && typeof value !== 'bigint') return walk.mismatch('a string', value);

    walk.noteImperfectFit();
    if (typeof value === 'bigint') return String(value);
    // While a union is only trying this member, the result is dropped, so the exact digits do not matter.
    if (!walk.converts) return String(value);
    return digitsOf(value, walk) ?? walk.mismatch('a string, or a number that needs no bigIntegers setting', value);
  },
};

function numberFromText(text: string, walk: Walk): unknown {
  const number = Number(text);
  if (!JSON_NUMBER.test(text) || !Number.isFinite(number)) return walk.mismatch('a number', text);

  const lossyKind = lossyKindOf(text);
  if (lossyKind === 'integer' && !walk.options.hasQuotedIntegers) return walk.mismatch('a safe integer', text);
  if (lossyKind) walk.warnOfRounding();
  walk.noteImperfectFit();
  return number;
}

const number: Converter = {
  expected: 'a number',
  kinds: ['number'],
  plainType: 'number',
  convert(value, walk) {
    if (typeof value === 'number' || typeof value === 'bigint') {
      if (Math.abs(Number(value)) > Number.MAX_SAFE_INTEGER) walk.warnOfRounding();
      return Number(value);
    }
    return typeof value === 'string' ? numberFromText(value, walk) : walk.mismatch('a number', value);
  },
};

const bigint: Converter = {
  expected: 'a whole number',
  kinds: ['number'],
  convert(value, walk) {
    if (typeof value === 'bigint') return value;
    if (Number.isSafeInteger(value)) return BigInt(value as number);

    if (typeof value === 'string') walk.noteImperfectFit();
    const text = typeof value === 'number' ? digitsOf(value, walk) : value;
    const digits = typeof text === 'string' ? WHOLE_NUMBER.exec(text)?.[1] : undefined;
    return digits === undefined ? walk.mismatch('a whole number', value) : BigInt(digits);
  },
};

const boolean: Converter = {
  expected: 'true or false',
  kinds: ['boolean'],
  plainType: 'boolean',
  convert(value, walk) {
    if (typeof value === 'boolean') return value;
    const fromXml = walk.isFromXml ? XML_BOOLEANS.get(value) : undefined;
    return fromXml ?? walk.mismatch('true or false', value);
  },
};

const date: Converter = {
  expected: 'a date in ISO 8601',
  kinds: ['string'],
  convert(value, walk) {
    const instant = typeof value === 'string' ? parseInstant(value, walk.options.timeZone) : undefined;
    return instant ?? walk.mismatch('a date in ISO 8601', value);
  },
};

function isByte(value: unknown): boolean {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) <= 255;
}

/** `JSON.stringify` writes a `Buffer` as `{"type":"Buffer","data":[7]}`, and a `Uint8Array` as `{"0":7}`. */
function bytesOfObject(object: Record<string, unknown>): number[] | undefined {
  const isBuffer = object.type === 'Buffer' && Array.isArray(object.data);
  const items = isBuffer ? (object.data as unknown[]) : Object.keys(object).map((_, index) => object[index]);
  return items.every(isByte) ? (items as number[]) : undefined;
}

const buffer: Converter = {
  expected: 'bytes',
  kinds: ['string', 'object'],
  convert(value, walk) {
    if (Buffer.isBuffer(value)) return value;
    if (typeof value === 'string' && BASE_64.test(value)) return Buffer.from(value, 'base64');

    const bytes = isObject(value) ? bytesOfObject(value) : undefined;
    return bytes ? Buffer.from(bytes) : walk.mismatch('bytes in base64', value);
  },
};

const anyObject: Converter = {
  expected: 'an object',
  kinds: ['object', 'list'],
  convert: (value, walk) => (typeof value === 'object' && value !== null ? value : walk.mismatch('an object', value)),
};

export const UNKNOWN: Converter = {
  expected: 'anything',
  kinds: ['string', 'number', 'boolean', 'null', 'list', 'object'],
  convert: (value) => value,
};

/** The converter of each built-in name but `null`, `undefined` and `void`, which only make another type optional. */
export const SCALARS = new Map<string, Converter>([
  ['string', string],
  ['number', number],
  ['bigint', bigint],
  ['boolean', boolean],
  ['Date', date],
  ['Buffer', buffer],
  ['object', anyObject],
  ['unknown', UNKNOWN],
]);

/** For an enum, or a union of literals. */
export function literalsConverter(literals: readonly Literal[]): Converter {
  const known = new Set<unknown>(literals);
  const kinds = [...new Set(literals.map(jsonKindOf))];
  const baseTypes = kinds.map((kind) => SCALARS.get(kind)!);
  const expected = baseTypes.map((type) => type.expected).join(' or ');

  function convert(value: unknown, walk: Walk): unknown {
    if (known.has(value)) return value;
    if (kinds.includes(jsonKindOf(value))) {
      return walk.surprise('the value is none of those that the type lists', value);
    }

    // Like any number, a member of a numeric enum may come as text, and the other way round.
    const base = baseTypes.find((type) => walk.penaltyFor(value, type) === IMPERFECT_FIT_PENALTY);
    if (!base) return walk.mismatch(expected, value);
    return convert(base.convert(value, walk), walk);
  }
  return { expected, kinds, convert };
}
