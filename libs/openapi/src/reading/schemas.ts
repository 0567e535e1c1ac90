import { basename } from 'node:path';
import {
  type Documented,
  intersectionOf,
  type NamedSchema,
  NULL,
  type Property,
  type Schema,
  STRING,
  unionOf,
  UNKNOWN,
} from '../model.js';
import type { Documents } from './documents.js';
import { Parts } from './parts.js';
import type { Spot } from './spot.js';

const SCALARS: Readonly<Record<string, Schema>> = {
  null: NULL,
  boolean: { kind: 'boolean' },
  string: STRING,
  number: { kind: 'number' },
};

export function documentationOf(spot: Spot): Documented {
  return { doc: spot.text('summary') || spot.text('description'), isDeprecated: spot.flag('deprecated') };
}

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

/** Reads the JSON Schemas of all three versions. */
export class SchemaReader {
  readonly #named = new Map<string, NamedSchema>();
  /** Read one after another, since real descriptions chain thousands of `$ref`s. */
  readonly #unread: [NamedSchema, Spot][] = [];

  readonly #inlining = new Set<unknown>();
  readonly #parts: Parts;

  constructor(private readonly documents: Documents) {
    this.#parts = new Parts(documents);
  }

  named(spot: Spot): NamedSchema {
    const { place } = spot;
    let named = this.#named.get(place);
    if (!named) {
      named = { key: keyOf(spot), place, schema: UNKNOWN, ...documentationOf(spot) };
      this.#named.set(place, named);
      this.#unread.push([named, spot]);
    }
    return named;
  }

  /** Reads the schemas that `$ref`s have led to so far. */
  readPending(): void {
    for (let next; (next = this.#unread.pop());) next[0].schema = this.read(next[1]);
  }

  get all(): NamedSchema[] {
    return [...this.#named.values()];
  }

  /** @param whole The schema that this one is a part of, whose fields a `required` may name. */
  read(spot: Spot, whole = spot): Schema {
    if (spot.value === false) return { kind: 'never' };
    if (!spot.isObject) return spot.isSet && spot.value !== true ? this.#unknown(spot, 'it is not a schema') : UNKNOWN;
    const parts = [
      ...spot.all('allOf').map((each) => this.read(each, whole)),
      this.#alternatives(spot, 'oneOf', whole),
      this.#alternatives(spot, 'anyOf', whole),
    ];
    if (spot.text('$ref') !== undefined)
      parts.unshift(this.#referred(this.documents.target(spot), whole, spot !== whole));
    const own = this.#own(spot, whole);
    // Beside other parts, a bare type only repeats them, or is a slip that would leave no value at all.
    const isBare =
      own.kind !== 'literal' &&
      own.kind !== 'union' &&
      (own.kind !== 'array' || own.items === UNKNOWN) &&
      own.kind !== 'object';
    const schema = intersectionOf(isBare && parts.some((each) => each !== UNKNOWN) ? parts : [...parts, own]);
    const isNullable =
      spot.flag('nullable') ?? spot.flag('x-nullable') ?? (spot.texts('type').includes('null') && !spot.has('enum'));
    return isNullable ? unionOf([schema, NULL]) : schema;
  }

  /** A part is written out, if the whole gives one of its fields a direction that it lacks itself. */
  #referred(target: Spot, whole: Spot, isPart: boolean): Schema {
    const isNarrowed = (name: string): boolean =>
      !!this.#parts.directionOf(whole, name) && !this.#parts.directionOf(target, name);
    const names = isPart
      ? this.#parts
          .of(target)
          .flatMap((part) => [...part.all('properties').map(({ key }) => key), ...part.texts('required')])
      : [];
    if (this.#inlining.has(target.value) || !names.some(isNarrowed)) return { kind: 'ref', target: this.named(target) };
    this.#inlining.add(target.value);
    const schema = this.read(target, whole);
    this.#inlining.delete(target.value);
    return schema;
  }

  #unknown(spot: Spot, problem: string): Schema {
    this.documents.warn(spot, `${problem}, so its type is unknown`);
    return UNKNOWN;
  }

  #own(spot: Spot, whole: Spot): Schema {
    const types = spot.texts('type').map((type) => type.toLowerCase());
    const values = spot.has('const') ? [spot.raw('const')] : spot.raw('enum');
    if (
      Array.isArray(values) &&
      values.length > 0 &&
      !types.includes('array') &&
      values.every((value) => value === null || typeof value !== 'object')
    ) {
      return unionOf(
        [...new Set(values as (string | number | boolean | null)[])].map((value) => literalOf(value, types)),
      );
    }
    if (
      types.length === 0 &&
      (spot.has('properties') || spot.has('additionalProperties') || Array.isArray(spot.raw('required')))
    )
      types.push('object');
    if (types.length === 0 && spot.has('items')) types.push('array');
    // Null is added to the whole.
    const others = types.length > 1 ? types.filter((type) => type !== 'null') : types;
    return others.length === 0 ? UNKNOWN : unionOf(others.map((type) => this.#typed(spot, type, whole)));
  }

  #typed(spot: Spot, type: string, whole: Spot): Schema {
    const format = spot.text('format');
    const isBytes = format === 'binary' || (spot.has('contentMediaType') && !spot.has('contentEncoding'));
    if (type === 'file' || (type === 'string' && isBytes)) return { kind: 'binary', isUploaded: false };
    if (type === 'integer') return /^u?int64$/.test(format ?? '') ? { kind: 'int64' } : SCALARS.number!;
    if (type === 'object') return this.#object(spot, whole);
    if (type !== 'array')
      return Object.hasOwn(SCALARS, type) ? SCALARS[type]! : this.#unknown(spot, `'${type}' is no type`);
    const items = spot.at('items');
    const listed = [...spot.all('prefixItems'), ...(Array.isArray(items.value) ? spot.all('items') : [])];
    if (listed.length === 0) return { kind: 'array', items: this.read(items) };
    const isClosed =
      items.value === false || spot.raw('additionalItems') === false || Number(spot.raw('maxItems')) <= listed.length;
    if (!isClosed && !items.isObject) return { kind: 'array', items: UNKNOWN };
    return {
      kind: 'array',
      items: unionOf([...listed, ...(items.isObject ? [items] : [])].map((each) => this.read(each))),
    };
  }

  #object(spot: Spot, whole: Spot): Schema {
    const required = new Set(Array.isArray(spot.raw('required')) ? spot.texts('required') : []);
    const fields = new Map(
      spot.at('properties').isObject ? spot.all('properties').map((field) => [field.key, field]) : [],
    );
    const properties = [...new Set([...fields.keys(), ...required])].map((name): Property => {
      const field = fields.get(name);
      const only =
        this.#parts.directionOf(spot, name) ?? (spot === whole ? undefined : this.#parts.directionOf(whole, name));
      const isRequired = required.has(name) || field?.raw('required') === true;
      return {
        name,
        schema: field ? this.read(field) : UNKNOWN,
        isRequired,
        only,
        place: (field ?? spot).place,
        ...(field && documentationOf(field)),
      };
    });
    const additional = spot.at('additionalProperties');
    const rests = [
      ...(additional.isSet && additional.value !== false ? [additional] : []),
      // Alone, a pattern leaves all other names open.
      ...(additional.isSet ? spot.all('patternProperties') : []),
    ];
    if (rests.length > 0) return { kind: 'object', properties, rest: unionOf(rests.map((each) => this.read(each))) };
    return {
      kind: 'object',
      properties,
      rest: properties.length === 0 && additional.value !== false ? UNKNOWN : undefined,
    };
  }

  #alternatives(spot: Spot, keyword: string, whole: Spot): Schema {
    const members = spot.all(keyword);
    if (members.length === 0) return UNKNOWN;
    return unionOf(
      members.map((member) =>
        intersectionOf([this.read(member, whole), this.#tagOf(member, spot.at('discriminator'))]),
      ),
    );
  }

  /** The values of a discriminator's field that choose this member, unless the member has just those itself. */
  #tagOf(member: Spot, discriminator: Spot): Schema {
    const name = discriminator.text('propertyName');
    if (name === undefined || member.text('$ref') === undefined) return UNKNOWN;
    const target = this.documents.target(member);
    // A union's own members have the tags.
    if (target.has('oneOf') || target.has('anyOf')) return UNKNOWN;
    const leadsToTarget = (entry: Spot): boolean =>
      entry.value === target.key ||
      (typeof entry.value === 'string' && this.documents.leadsTo(entry, entry.value, target));
    const mappings = [discriminator, ...this.#parts.of(target).map((part) => part.at('discriminator'))];
    const mapped =
      mappings
        .map((each) =>
          each
            .all('mapping')
            .filter(leadsToTarget)
            .map(({ key }) => key),
        )
        .find((keys) => keys.length > 0) ?? [];
    const tags = mapped.length > 0 ? mapped : [target.key];
    for (const field of this.#parts.fields(target, name)) {
      const own = field.has('const') ? field.texts('const') : field.texts('enum');
      const isText = field.texts('type').every((type) => type === 'string');
      if (!isText || (own.length > 0 && (own.length <= tags.length || !tags.every((tag) => own.includes(tag)))))
        return UNKNOWN;
    }
    const schema = unionOf(tags.map((value) => ({ kind: 'literal', value })));
    return { kind: 'object', properties: [{ name, schema, isRequired: true, place: discriminator.place }] };
  }
}

/** YAML makes numbers of the `1` and `2` in an enum of strings, and some authors quote those of an enum of numbers. */
function literalOf(value: string | number | boolean | null, types: readonly string[]): Schema {
  if (value === null) return NULL;
  const [only] = types.length === 1 ? types : [];
  const isNumeric = (only === 'integer' || only === 'number') && /^-?\d+(\.\d+)?$/.test(String(value));
  const typed = only === 'string' ? String(value) : isNumeric ? Number(value) : value;
  return typeof typed === 'number' && !(Math.abs(typed) <= Number.MAX_SAFE_INTEGER)
    ? { kind: 'int64' }
    : { kind: 'literal', value: typed };
}
