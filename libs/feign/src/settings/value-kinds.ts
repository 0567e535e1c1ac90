// The kinds of single values: text, flags, numbers, durations, sizes, choices and URLs.
import { parseEndpoint } from '../http/endpoint.js';
import { headerFault } from '../http/headers.js';
import { parseDuration, parseSize } from '../text/units.js';
import { type Json, Kind, list, type SectionOrWord, type Shape, WrongValue } from './kinds.js';
import { squash } from './spelling.js';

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

// These patterns for `schemaOrText` only guide an editor. The exact check is made when the value is read.
const LIKE_FLAG = '^[A-Za-z]{2,5}$';
const LIKE_NUMBER = '^[\\d.]+$';
const LIKE_DURATION = '^[\\dPp]';
const LIKE_SIZE = '^\\d';
const EMPTY_TEXT = '^$';

/** YAML takes `8080` for a number and `true` for a boolean, but both are valid text. */
const TEXT_SCHEMA = { type: ['string', 'number', 'boolean'] };

// `headerFault` checks a name and a value together. To check only one of them, these stand in for the other.
const ANY_VALID_NAME = 'Any-Name';
const ANY_VALID_VALUE = '';

function parseHeaderValue(written: string): string | undefined {
  const value = written.trim();
  return headerFault(ANY_VALID_NAME, value) ? undefined : value;
}

export function parseHeaderName(name: string): string | undefined {
  return headerFault(name, ANY_VALID_VALUE) ? undefined : name;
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

export const flag = leaf('true or false', schemaOrText({ type: 'boolean' }, LIKE_FLAG), parseFlag);

/** Such as `5`, `0.2` or `1e3`. `Number` alone would also take `0x10` and empty text. */
const DECIMAL = /^\+?(\d*\.)?\d+(e[+-]?\d{1,2})?$/i;

export function number(minimum: number, maximum = Infinity, type: 'integer' | 'number' = 'integer') {
  const hasMaximum = maximum < Infinity;
  const noun = type === 'integer' ? 'a whole number' : 'a number';
  const range = hasMaximum ? `from ${minimum} to ${maximum}` : `of at least ${minimum}`;
  const json = hasMaximum ? { type, minimum, maximum } : { type, minimum };

  return leaf(`${noun} ${range}`, schemaOrText(json, LIKE_NUMBER), (written) => {
    if (!DECIMAL.test(written.trim())) return undefined;
    const value = Number(written);
    if (type === 'integer' && !Number.isInteger(value)) return undefined;
    return value >= minimum && value <= maximum ? value : undefined;
  });
}

export function duration(minimum = 0) {
  const range = minimum > 0 ? `from ${minimum}ms up to 24d` : 'up to 24d';
  const expected = `a duration such as 500, 500ms, 2s, 1m or PT2S, ${range}`;
  return leaf<number, Duration>(expected, schemaOrText({ type: 'number', minimum }, LIKE_DURATION), (written) => {
    const milliseconds = parseDuration(written);
    return milliseconds >= minimum ? milliseconds : undefined;
  });
}

export function size(minimum: number) {
  const expected = 'a size such as 2048, 512KB or 10MB';
  return leaf<number, Size>(expected, schemaOrText({ type: 'integer', minimum }, LIKE_SIZE), (written) => {
    const bytes = parseSize(written);
    return bytes >= minimum ? bytes : undefined;
  });
}

/** One of these names, in any spelling: `round-robin` may be written `ROUND_ROBIN`. */
export function choice<const Name extends string>(names: readonly Name[]) {
  const spellings = [...new Set(names.flatMap((name) => [name, name.toUpperCase()]))];
  return leaf(`one of ${names.join(', ')}`, schemaOrText({ enum: spellings }, EMPTY_TEXT), (written) =>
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
