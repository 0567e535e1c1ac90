import { basename } from 'node:path';
import type { NamedSchema } from '../schema.js';
import type { DocumentNode } from './document-node.js';

const FILE_EXTENSION = /\.\w+$/;
/** Matches a key such as `application/json`. */
const JSON_MEDIA_TYPE = /^.*\/.*json$/;
/** Fastify calls its schemas `def-0`, `def-1` and so on, in the order in which they are added. */
const FASTIFY_COUNTER = /^def-\d+$/;

/** Under one of these keys, each schema stands by its name. */
const SCHEMA_LISTS = new Set(['schemas', 'definitions', '$defs']);
/** These keys are part of every description's structure, so they would add nothing to a name. */
const STRUCTURAL_KEYS = new Set([
  'components',
  'schema',
  'schemas',
  'definitions',
  'properties',
  'paths',
  'responses',
  'content',
]);

/** Returns what the description calls a schema and, for an enum, its values. */
export function readNames(schema: DocumentNode): Pick<NamedSchema, 'key' | 'title' | 'valueNames'> {
  const key = schemaKeyOf(schema);
  const title = FASTIFY_COUNTER.test(key) ? schema.text('title') : undefined;
  return { key, title, valueNames: readValueNames(schema) };
}

/** A whole file is named after the file, a listed schema by its key, and any other by the keys on the way to it. */
function schemaKeyOf(schema: DocumentNode): string {
  const keys: string[] = [];
  for (let node = schema; node.parent; node = node.parent) keys.unshift(node.key);
  if (keys.length === 0) return basename(schema.document.url.pathname).replace(FILE_EXTENSION, '');

  const parentKey = keys.at(-2);
  if (parentKey === undefined || SCHEMA_LISTS.has(parentKey)) return schema.key;

  const meaningfulKeys = keys.filter((key) => !STRUCTURAL_KEYS.has(key) && !JSON_MEDIA_TYPE.test(key));
  return meaningfulKeys.join(' ');
}

function readValueNames(schema: DocumentNode): Map<string, string> {
  const extension = schema.has('x-enum-varnames') ? 'x-enum-varnames' : 'x-enumNames';
  const names = schema.texts(extension);
  if (names.length === 0) return new Map();

  const values = schema.all('enum').map((node) => String(node.value));
  const namedValues = values.slice(0, names.length);
  return new Map(namedValues.map((value, index) => [value, names[index]!]));
}
