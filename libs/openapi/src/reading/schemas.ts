import { intersectionOf, type NamedSchema, NULL, type Property, type Schema, unionOf, UNKNOWN } from '../schema.js';
import { Discriminators } from './discriminators.js';
import { documentationOf } from './documentation.js';
import type { Documents } from './documents.js';
import { namingOf } from './naming.js';
import { Parts } from './parts.js';
import { literalOf, scalarOf } from './scalars.js';
import type { Spot } from './spot.js';

/** Reads the JSON Schemas of all three versions. */
export class SchemaReader {
  readonly #named = new Map<string, NamedSchema>();
  /** Read one after another, since real descriptions chain thousands of `$ref`s. */
  readonly #unread: (() => void)[] = [];
  readonly #inlining = new Set<unknown>();
  readonly #parts: Parts;
  readonly #discriminators: Discriminators;

  constructor(
    private readonly documents: Documents,
    isSpring: boolean,
  ) {
    this.#parts = new Parts(documents);
    this.#discriminators = new Discriminators(documents, this.#parts, !isSpring);
  }

  named(spot: Spot): NamedSchema {
    const make = () => ({ ...namingOf(spot), ...documentationOf(spot) });
    return this.#once(spot.place, make, () => intersectionOf([this.read(spot), this.#discriminators.ownTagOf(spot)]));
  }

  /** Reads the schemas that `$ref`s have led to so far. */
  readPending(): void {
    for (let next; (next = this.#unread.pop());) next();
  }

  /** With what its `$ref`s lead to, since styles depend on that. */
  readWhole(spot: Spot): Schema {
    const schema = this.read(spot);
    this.readPending();
    return schema;
  }

  /** A parameter, or a field of a Swagger 2.0 form. */
  field(spot: Spot, schema: Spot): Property {
    const own = { name: spot.text('name')!, isRequired: spot.flag('required') ?? false, pointer: spot.place };
    return { ...own, schema: this.readWhole(schema), ...documentationOf(spot, schema) };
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
    const target = spot.text('$ref') === undefined ? undefined : this.documents.target(spot);
    if (target) parts.unshift(this.#anyChildOf(target, spot, whole) ?? this.#referred(target, whole, spot !== whole));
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

  #once(place: string, make: () => Omit<NamedSchema, 'pointer' | 'schema'>, read: () => Schema): NamedSchema {
    if (!this.#named.has(place)) {
      const named = { ...make(), pointer: place, schema: UNKNOWN };
      this.#named.set(place, named);
      this.#unread.push(() => (named.schema = read()));
    }
    return this.#named.get(place)!;
  }

  /** A parent with a mapping stands for any of its children, unless the `$ref` to it is there to extend it. */
  #anyChildOf(parent: Spot, ref: Spot, whole: Spot): Schema | undefined {
    const tags = this.#discriminators;
    const isExtended = ref.has('properties') || (ref.parent?.key === 'allOf' && ref.parent.has('1'));
    if (tags.childrenOf(parent).length === 0 || isExtended || tags.isChild(whole, parent)) return undefined;
    const memberOf = (child: Spot): Schema => {
      const tag = tags.ownTagOf(child) === UNKNOWN ? tags.tagOf(child, parent.at('discriminator')) : UNKNOWN;
      return intersectionOf([{ kind: 'ref', target: this.named(child) }, tag]);
    };
    const base = this.named(parent);
    const make = () => ({ key: `Any ${base.title ?? base.key}`, base });
    const read = () => unionOf(tags.childrenOf(parent).map(memberOf));
    return { kind: 'ref', target: this.#once(`${parent.place}/discriminator`, make, read) };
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
    if (type === 'object') return this.#object(spot, whole);
    if (type !== 'array') return scalarOf(spot, type) ?? this.#unknown(spot, `'${type}' is no type`);
    const isOld = Array.isArray(spot.raw('items'));
    const items = spot.all(isOld ? 'items' : 'prefixItems').map((each) => this.read(each));
    if (items.length === 0) return { kind: 'array', items: isOld ? UNKNOWN : this.read(spot.at('items')) };
    const further = spot.at(isOld ? 'additionalItems' : 'items');
    const isClosed = further.value === false || Number(spot.raw('maxItems')) <= items.length;
    const tuple = {
      items,
      minItems: Number(spot.raw('minItems')) || 0,
      rest: isClosed ? undefined : this.read(further),
    };
    return { kind: 'array', items: unionOf([...items, ...(tuple.rest ? [tuple.rest] : [])]), tuple };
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
        onlyIn: only,
        pointer: (field ?? spot).place,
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
    const tagOf = (member: Spot): Schema =>
      spot.has('discriminator') && member.text('$ref') !== undefined
        ? this.#discriminators.tagOf(this.documents.target(member), spot.at('discriminator'))
        : UNKNOWN;
    return unionOf(members.map((member) => intersectionOf([this.read(member, whole), tagOf(member)])));
  }
}
