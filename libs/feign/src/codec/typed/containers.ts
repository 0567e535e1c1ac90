// The converters of objects and lists. They change the parsed value in place, which is much quicker than a copy.
import { AnyKey, type Converter, type Walk } from './walk.js';

type Fields = Record<string, unknown>;

export interface Field {
  readonly name: string;
  readonly converter: Converter;
}

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Sets a field without running a setter, such as that of `__proto__`. */
export function defineField(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
}

/** Most values are text, numbers and flags that need no conversion. Passing over them makes a check much quicker. */
function fitsAsItIs(value: unknown, plainType: Converter['plainType']): boolean {
  if (typeof value === 'string') return plainType === 'string';
  if (typeof value === 'number') return plainType === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  return typeof value === 'boolean' && plainType === 'boolean';
}

function convertItems(list: unknown[], item: Converter, walk: Walk, start = 0): void {
  const { plainType } = item;
  for (let index = start; index < list.length; index++) {
    const value = list[index];
    if (fitsAsItIs(value, plainType)) continue;
    const converted = walk.child(index, value, item);
    if (converted !== value) list[index] = converted;
  }
}

/** XML has no element for an empty list, and a list of one item looks like that item. */
function listFromXml(value: unknown): unknown[] {
  if (value === undefined || value === null) return [];
  return Array.isArray(value) ? value : [value];
}

export function listConverter(item: Converter): Converter {
  function convert(given: unknown, walk: Walk): unknown {
    const value = walk.isFromXml ? listFromXml(given) : given;
    if (!Array.isArray(value)) return walk.mismatch('a list', value);
    convertItems(value, item, walk);
    return value;
  }
  return { expected: 'a list', kinds: ['list'], convert };
}

export function setConverter(item: Converter): Converter {
  const list = listConverter(item);
  function convert(value: unknown, walk: Walk): unknown {
    const items = list.convert(value, walk);
    return Array.isArray(items) && walk.converts ? new Set(items) : value;
  }
  return { ...list, convert };
}

/** Items beyond those of the tuple are kept, as unknown fields are. */
export function tupleConverter(items: readonly Converter[], rest: Converter | undefined): Converter {
  function convert(value: unknown, walk: Walk): unknown {
    if (!Array.isArray(value)) return walk.mismatch('a list', value);

    for (const [index, item] of items.entries()) {
      const converted = walk.child(index, value[index], item);
      if (converted !== value[index]) value[index] = converted;
    }
    if (rest) convertItems(value, rest, walk, items.length);
    else if (value.length > items.length) walk.noteImperfectFit();
    return value;
  }
  return { expected: 'a list', kinds: ['list'], convert };
}

/** @param record The converter of all fields that are not listed. Without one, they stay as they are. */
export function objectConverter(fields: readonly Field[], record: Converter | undefined): Converter {
  const names = new Set(fields.map(({ name }) => name));
  // Every object seems to have a field such as `constructor`, so these few need more care.
  const inheritedFields = fields.filter(({ name }) => name in Object.prototype);
  const ordinaryFields = fields
    .filter((field) => !inheritedFields.includes(field))
    .map(({ name, converter }) => ({ name, converter, plainType: converter.plainType }));

  function convertOwnField(object: Fields, name: string, key: string | AnyKey, converter: Converter, walk: Walk): void {
    const value = Object.hasOwn(object, name) ? object[name] : undefined;
    if (fitsAsItIs(value, converter.plainType)) return;
    const converted = walk.child(key, value, converter);
    if (converted !== value) defineField(object, name, converted);
  }

  /** In a union, the member that declares more of the fields is the better one. */
  function penalizeUnknownFields(object: Fields, walk: Walk): void {
    for (const name of Object.keys(object)) {
      if (!names.has(name)) walk.noteImperfectFit();
    }
  }

  function convert(given: unknown, walk: Walk): unknown {
    const object = given === '' && walk.isFromXml ? {} : given;
    if (!isObject(object)) return walk.mismatch('an object', object);

    for (const { name, converter, plainType } of ordinaryFields) {
      const value = object[name];
      if (fitsAsItIs(value, plainType)) continue;
      const converted = walk.child(name, value, converter);
      if (converted !== value) object[name] = converted;
    }
    for (const { name, converter } of inheritedFields) convertOwnField(object, name, name, converter, walk);

    if (!record) {
      if (walk.isTrial) penalizeUnknownFields(object, walk);
      return object;
    }
    for (const name of Object.keys(object)) {
      if (!names.has(name)) convertOwnField(object, name, new AnyKey(name), record, walk);
    }
    return object;
  }
  return { expected: 'an object', kinds: ['object'], convert };
}

export function mapConverter(values: Converter, keys: Converter): Converter {
  const record = objectConverter([], values);
  function convert(value: unknown, walk: Walk): unknown {
    record.convert(value, walk);
    if (!isObject(value) || !walk.converts) return value;

    const entries = Object.entries(value);
    return new Map(entries.map(([key, item]) => [walk.child(new AnyKey(key), key, keys), item]));
  }
  return { ...record, convert };
}
