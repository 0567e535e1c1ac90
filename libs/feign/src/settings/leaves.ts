import { z } from 'zod';
import { parseEndpoint } from '../http/endpoint.js';
import { headerFault } from '../http/headers.js';
import { parseDuration, parseSize } from '../text/units.js';

/** What the binders need to know of a setting, beyond how to check its value. */
export interface Facts {
  /** Its value is a list: a sequence, indexed keys, or, with `commas`, one text. */
  readonly list?: 'commas' | 'verbatim';
  /** The value is never shown. */
  readonly secret?: boolean;
  /** The value is a component with this method, or one of the `builtIn` names. */
  readonly method?: string;
  readonly builtIn?: readonly string[];
}

const facts = z.registry<Facts>();

/** Reads what a setting's schema says of it. `describe` makes copies, so the registry follows them to their parent. */
export const factsOf = (schema: z.ZodType): Facts => facts.get(schema) ?? {};

type Json = Record<string, unknown>;

/** A value that may come as text, as all do from files. `read` gives undefined or NaN for a wrong one. */
function leaf<T>(expected: string, json: Json, read: (text: string) => T | undefined, known: Facts = {}) {
  return z
    .unknown()
    .transform((value, context) => {
      const isScalar = ['string', 'number', 'boolean'].includes(typeof value) || Buffer.isBuffer(value);
      const result = isScalar ? read(String(value)) : undefined;
      if (result === undefined || Number.isNaN(result)) context.addIssue(expected);
      return result;
    })
    .meta(json)
    .register(facts, known);
}

/** Editors should accept a placeholder in place of any value. */
const orText = (json: Json, pattern: string): Json => ({
  anyOf: [json, { type: 'string', pattern: `\\$\\{|${pattern}` }],
});
const TEXT = { type: ['string', 'number', 'boolean'] };

export const text = leaf('text', TEXT, (value) => value);
export const secret = leaf('text', TEXT, (value) => value, { secret: true });
export const token = leaf(
  'text without line breaks',
  TEXT,
  (value) => (headerFault('a', value.trim()) ? undefined : value.trim()),
  { secret: true },
);
export const headerName = leaf('a header name', TEXT, (value) => (headerFault(value, '') ? undefined : value));

export const flag = leaf('true or false', orText({ type: 'boolean' }, '^[A-Za-z]{2,5}$'), (value) =>
  /^(true|yes|on)$/i.test(value.trim()) ? true : /^(false|no|off)$/i.test(value.trim()) ? false : undefined,
);

export function number(minimum: number, maximum = Infinity, type: 'integer' | 'number' = 'integer') {
  const range = maximum === Infinity ? `of at least ${minimum}` : `from ${minimum} to ${maximum}`;
  const json = orText({ type, minimum, ...(maximum < Infinity && { maximum }) }, '^[\\d.]+$');
  return leaf(`${type === 'integer' ? 'a whole number' : 'a number'} ${range}`, json, (value) => {
    const result = /^\+?\d*\.?\d+$/.test(value.trim()) ? Number(value) : NaN;
    return result >= minimum && result <= maximum && (type === 'number' || Number.isInteger(result)) ? result : NaN;
  });
}

export function duration(minimum = 0) {
  const expected = `a duration such as 500, 500ms, 2s, 1m or PT2S, ${minimum > 0 ? `from ${minimum}ms ` : ''}up to 24d`;
  return leaf(expected, orText({ type: 'number', minimum }, '^[\\dPp]'), (value) => {
    const result = parseDuration(value);
    return result >= minimum ? result : NaN;
  });
}

export function size(minimum: number) {
  return leaf('a size such as 2048, 512KB or 10MB', orText({ type: 'integer', minimum }, '^\\d'), (value) =>
    parseSize(value) >= minimum ? parseSize(value) : NaN,
  );
}

/** A name without its case, dashes, underscores and dots: what all spellings of it share. */
export const squash = (name: string): string => name.toLowerCase().replace(/[-_.\s]/g, '');

export function choice(names: readonly string[]) {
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

export function list(item: z.ZodType, known: Facts = {}) {
  return z
    .preprocess((value) => [value].flat() as unknown, z.array(item))
    .register(facts, { list: 'commas', ...known });
}

/** Names and values that stay exactly as they are typed. */
export const namedValues = () => z.record(z.string(), list(text, { list: 'verbatim' }));

export function component(method: string, builtIn: readonly string[] = []) {
  return z
    .unknown()
    .meta({ type: 'string', ...(builtIn.length > 0 && { examples: builtIn }) })
    .register(facts, { method, builtIn });
}
