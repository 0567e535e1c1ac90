import { FeignConfigError } from '../http/errors.js';
import { childKey, MAX_DEPTH, type Property, type PropertySet } from './property.js';

/** Flattens an object that is shaped like a file: `{ a: { b: [1] } }` gives the property `a.b[0]` with the value `1`. */
export function readObject(root: object, source = 'the properties option'): PropertySet {
  const properties: Property[] = [];
  const ancestors: unknown[] = [];

  function add(key: string, value: string, flaw?: string): void {
    properties.push({ key, value, source, flaw });
  }

  function addFlawed(key: string, flaw: string): void {
    add(key, '', flaw);
  }

  function flatten(key: string, value: unknown): void {
    if (value === undefined || value === null) return;
    if (ancestors.length > MAX_DEPTH) {
      throw new FeignConfigError([`${source}: it is nested more than ${MAX_DEPTH} deep.`]);
    }

    if (ancestors.includes(value)) {
      addFlawed(key, 'holds a cycle');
    } else if (typeof value === 'function') {
      addFlawed(key, 'is code. Register it in forRoot({ components }), and give its name');
    } else if (isScalar(value)) {
      add(key, value.toString());
    } else if (Array.isArray(value) && value.length === 0) {
      // An empty list is a value, which replaces the list of a lower source.
      properties.push({ key, value: '', source, isEmptyList: true });
    } else {
      flattenChildren(key, value);
    }
  }

  function flattenChildren(key: string, parent: object): void {
    ancestors.push(parent);
    for (const [name, child] of Object.entries(parent)) {
      const segment = Array.isArray(parent) ? `[${name}]` : name;
      flatten(childKey(key, segment), child);
    }
    ancestors.pop();
  }

  flatten('', root);
  return { properties };
}

function isScalar(value: unknown): value is string | number | boolean | URL | Buffer {
  return typeof value !== 'object' || value instanceof URL || Buffer.isBuffer(value);
}

export function readEnvironment(): PropertySet {
  const variables = Object.entries(process.env);
  const properties = variables.map(([key, value]) => ({ key, value: value ?? '', source: `env:${key}` }));
  return { properties, isEnvironment: true };
}
