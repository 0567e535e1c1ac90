import { NULL, type Schema, STRING } from '../schema.js';
import type { Spot } from './spot.js';

const SCALARS: Readonly<Record<string, Schema>> = {
  null: NULL,
  boolean: { kind: 'boolean' },
  string: STRING,
  number: { kind: 'number' },
};
const BASE64: Schema = { kind: 'string', isBase64: true };
const ANY_INTEGER: Schema = { kind: 'number', unbounded: 'integer' };
const ANY_FRACTION: Schema = { kind: 'number', unbounded: 'fraction' };

/** Gives nothing for a type that is no scalar. */
export function scalarOf(spot: Spot, type: string): Schema | undefined {
  const format = spot.text('format') ?? '';
  const isBytes = format === 'binary' || (spot.has('contentMediaType') && !spot.has('contentEncoding'));
  if (type === 'file' || (type === 'string' && isBytes)) return { kind: 'binary', isUploaded: false };
  if (type === 'string' && format === 'byte') return BASE64;
  if (type === 'number' && !/^(float|double)$/.test(format)) return ANY_FRACTION;
  if (type !== 'integer') return Object.hasOwn(SCALARS, type) ? SCALARS[type] : undefined;
  if (/^u?int64$/.test(format)) return { kind: 'int64' };
  const isSmall = /^u?int(8|16|32)$/.test(format) || Number(spot.raw('maximum')) <= Number.MAX_SAFE_INTEGER;
  return isSmall ? SCALARS.number : ANY_INTEGER;
}

/** YAML makes numbers of the `1` and `2` in an enum of strings, and some authors quote those of an enum of numbers. */
export function literalOf(value: string | number | boolean | null, types: readonly string[]): Schema {
  if (value === null) return NULL;
  const [only] = types.length === 1 ? types : [];
  const isNumeric = (only === 'integer' || only === 'number') && /^-?\d+(\.\d+)?$/.test(String(value));
  const typed = only === 'string' ? String(value) : isNumeric ? Number(value) : value;
  return typeof typed === 'number' && !(Math.abs(typed) <= Number.MAX_SAFE_INTEGER)
    ? { kind: 'int64' }
    : { kind: 'literal', value: typed };
}
