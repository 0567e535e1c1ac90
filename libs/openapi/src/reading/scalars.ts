import { NULL, type Schema, STRING, unionOf } from '../schema.js';
import type { DocumentNode } from './document-node.js';

const BOOLEAN: Schema = { kind: 'boolean' };
const NUMBER: Schema = { kind: 'number' };
const BASE64: Schema = { kind: 'string', isBase64: true };
const DATE_TIME: Schema = { kind: 'string', isDateTime: true };
const UNBOUNDED_INTEGER: Schema = { kind: 'number', unbounded: 'integer' };
const UNBOUNDED_FRACTION: Schema = { kind: 'number', unbounded: 'fraction' };

const SMALL_INTEGER_FORMATS = new Set(['int8', 'int16', 'int32', 'uint8', 'uint16', 'uint32']);
const DECIMAL_NUMBER = /^-?\d+(\.\d+)?$/;

type Primitive = string | number | boolean | null;

/** Reads a schema as one of its types. It returns undefined if that type is not a scalar one. */
export function readScalar(node: DocumentNode, type: string): Schema | undefined {
  const format = node.text('format') ?? '';
  switch (type) {
    case 'null':
      return NULL;
    case 'boolean':
      return BOOLEAN;
    case 'file':
      return { kind: 'binary', isUploaded: false };
    case 'string':
      return readString(node, format);
    case 'number':
      return format === 'float' || format === 'double' ? NUMBER : UNBOUNDED_FRACTION;
    case 'integer':
      return readInteger(node, format);
    default:
      return undefined;
  }
}

function readString(node: DocumentNode, format: string): Schema {
  const isUnencodedMedia = node.has('contentMediaType') && !node.has('contentEncoding');
  if (format === 'binary' || isUnencodedMedia) return { kind: 'binary', isUploaded: false };
  if (format === 'date-time') return DATE_TIME;
  return format === 'byte' ? BASE64 : STRING;
}

function readInteger(node: DocumentNode, format: string): Schema {
  if (format === 'int64' || format === 'uint64') return { kind: 'int64' };

  const fitsInNumber = SMALL_INTEGER_FORMATS.has(format) || Number(node.raw('maximum')) <= Number.MAX_SAFE_INTEGER;
  return fitsInNumber ? NUMBER : UNBOUNDED_INTEGER;
}

/**
 * Reads `const` or `enum` as a union of literals. Returns undefined if there are no values, or if any is not a scalar.
 */
export function readEnum(node: DocumentNode, types: readonly string[]): Schema | undefined {
  const values = node.has('const') ? [node.raw('const')] : node.raw('enum');
  if (!Array.isArray(values) || values.length === 0) return undefined;
  if (types.includes('array') || !values.every(isPrimitive)) return undefined;

  const onlyType = types.length === 1 ? types[0] : undefined;
  const uniqueValues = [...new Set(values)];
  return unionOf(uniqueValues.map((value) => toLiteral(value, onlyType)));
}

function isPrimitive(value: unknown): value is Primitive {
  return value === null || typeof value !== 'object';
}

function toLiteral(written: Primitive, type: string | undefined): Schema {
  if (written === null) return NULL;

  const value = convertToType(written, type);
  const isExact = typeof value !== 'number' || Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  return isExact ? { kind: 'literal', value } : { kind: 'int64' };
}

/** YAML makes numbers of the `1` and `2` in an enum of strings, and some authors quote those in an enum of numbers. */
function convertToType(value: string | number | boolean, type: string | undefined): string | number | boolean {
  if (type === 'string') return String(value);

  const isNumericType = type === 'integer' || type === 'number';
  if (isNumericType && DECIMAL_NUMBER.test(String(value))) return Number(value);
  return value;
}
