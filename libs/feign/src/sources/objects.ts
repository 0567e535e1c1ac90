import { FeignConfigError } from '../http/errors.js';
import { childKey, MAX_DEPTH, type Property, type PropertySet } from './property.js';

/** Reads an object that is shaped like a file. */
export function readObject(root: object, source = 'the properties option'): PropertySet {
  const properties: Property[] = [];
  const parents: unknown[] = [];
  function flatten(value: unknown, key: string): void {
    if (value === undefined || value === null) return;
    if (parents.length > MAX_DEPTH)
      throw new FeignConfigError([`${source}: it is nested more than ${MAX_DEPTH} deep.`]);
    function add(text: string, flaw?: string): void {
      properties.push({ key, value: text, source, flaw });
    }
    if (parents.includes(value)) return add('', 'holds a cycle');
    if (typeof value === 'function')
      return add('', 'is code. Register it in forRoot({ components }), and give its name');
    if (value instanceof URL || Buffer.isBuffer(value)) return add(value.toString());
    if (typeof value !== 'object') return add((value as string | number | boolean).toString());
    if (Array.isArray(value) && value.length === 0) return add('');
    parents.push(value);
    for (const [name, item] of Object.entries(value))
      flatten(item, childKey(key, Array.isArray(value) ? `[${name}]` : name));
    parents.pop();
  }
  flatten(root, '');
  return { properties };
}

export function readEnvironment(): PropertySet {
  const properties = Object.entries(process.env).map(([key, value = '']) => ({ key, value, source: `env:${key}` }));
  return { properties, isEnvironment: true };
}
