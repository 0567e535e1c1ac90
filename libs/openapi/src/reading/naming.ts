import { basename } from 'node:path';
import type { NamedSchema } from '../schema.js';
import type { Spot } from './spot.js';

/** The name of what a `$ref` leads to: its key, its file's name, or the keys on the way to it. */
function keyOf(spot: Spot): string {
  const keys: string[] = [];
  for (let step: Spot = spot; step.parent; step = step.parent) keys.unshift(step.key);
  if (keys.length === 0) return basename(spot.document.url.pathname).replace(/\.\w+$/, '');
  if (/^(schemas|definitions|\$defs)$/.test(keys.at(-2) ?? 'schemas')) return spot.key;
  return keys
    .filter((key) => !/^(components|schemas?|definitions|properties|paths|responses|content|.*\/.*json)$/.test(key))
    .join(' ');
}

/** What a description calls a schema and its values. */
export function namingOf(spot: Spot): Pick<NamedSchema, 'key' | 'title' | 'valueNames'> {
  const key = keyOf(spot);
  const names = spot.texts(spot.has('x-enum-varnames') ? 'x-enum-varnames' : 'x-enumNames');
  const values = names.length > 0 ? spot.all('enum').map(({ value }) => String(value)) : [];
  return {
    key,
    // Fastify numbers its schemas in the order in which they are added.
    title: /^def-\d+$/.test(key) ? spot.text('title') : undefined,
    valueNames: new Map(values.slice(0, names.length).map((value, index) => [value, names[index]!])),
  };
}
