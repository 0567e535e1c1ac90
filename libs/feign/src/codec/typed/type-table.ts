import type { ClientTypes, Literal, ObjectDescription, TypeDescription } from '../../contract/client-types.js';
import { listConverter, mapConverter, objectConverter, setConverter, tupleConverter } from './containers.js';
import { instanceConverter } from './instances.js';
import { literalsConverter, SCALARS } from './scalars.js';
import { optionalConverter, type Tag, unionConverter } from './unions.js';
import type { Converter, Walk } from './walk.js';

const LIST_SUFFIX = '[]';
const NAMES_OF_NOTHING: readonly unknown[] = ['null', 'undefined', 'void'];
/** In a union, these come before any type that a value would have to be converted to. So `string | Date` stays a string. */
const PLAIN_TYPES: readonly unknown[] = ['string', 'number', 'boolean'];

const tables = new WeakMap<ClientTypes, TypeTable>();

function isObjectDescription(description: TypeDescription): description is ObjectDescription {
  return typeof description === 'object' && ('fields' in description || 'record' in description);
}

function isPlain(description: TypeDescription): boolean {
  return PLAIN_TYPES.includes(description) || (typeof description === 'object' && 'values' in description);
}

/** Builds the converters of one class's types. All its methods, tenants and reloads share them. */
export class TypeTable {
  readonly #converters = new Map<TypeDescription, Converter>();
  readonly #types: Map<string, TypeDescription>;

  private constructor({ types = {} }: ClientTypes) {
    this.#types = new Map(Object.entries(types));
  }

  static of(client: ClientTypes): TypeTable {
    if (!tables.has(client)) tables.set(client, new TypeTable(client));
    return tables.get(client)!;
  }

  /** Returns the members of a union, with each name replaced by its definition. Any other type is its own only member. */
  membersOf(description: TypeDescription): TypeDescription[] {
    if (typeof description === 'object') {
      return 'union' in description ? description.union.flatMap((member) => this.membersOf(member)) : [description];
    }

    const names = description.split(' | ');
    return names.flatMap((name) => (this.#types.has(name) ? this.membersOf(this.#types.get(name)!) : [name]));
  }

  /** Returns the type of a field, in all members that have it. Undefined if none does. */
  fieldOf(description: TypeDescription, name: string): TypeDescription | undefined {
    const objects = this.membersOf(description).filter(isObjectDescription);
    const types = objects.flatMap(({ fields = {} }) => (Object.hasOwn(fields, name) ? [fields[name]!] : []));
    return types.length > 0 ? { union: types } : undefined;
  }

  converterOf(description: TypeDescription): Converter {
    const members = this.membersOf(description);
    const present = members.filter((member) => !NAMES_OF_NOTHING.includes(member));
    const converter = this.#converterOfMembers(present);
    if (converter && present.length === members.length) return converter;

    const allows = {
      null: members.includes('null'),
      undefined: members.includes('undefined') || members.includes('void'),
    };
    return optionalConverter(converter, allows);
  }

  #converterOfMembers(members: readonly TypeDescription[]): Converter | undefined {
    if (members.length <= 1) return members[0] === undefined ? undefined : this.#converterOfMember(members[0]);

    const ordered = [...members.filter(isPlain), ...members.filter((member) => !isPlain(member))];
    const converters = ordered.map((member) => this.#converterOfMember(member));
    return unionConverter(converters, this.#findTag(members));
  }

  #converterOfMember(member: TypeDescription): Converter {
    const existing = this.#converters.get(member) ?? SCALARS.get(member as string);
    if (existing) return existing;
    if (typeof member === 'object' && 'values' in member) return literalsConverter(member.values);

    // An object or a list is built on first use. So a type can refer to itself, and start-up does not pay for them all.
    const isList = typeof member === 'string' || 'list' in member || 'set' in member || 'tuple' in member;
    if (typeof member === 'string' && !member.endsWith(LIST_SUFFIX)) {
      throw new Error(`its types do not define '${member}'. Run \`npx nestjs-feign types\``);
    }
    const converter: Converter = {
      expected: isList ? 'a list' : 'an object',
      kinds: [isList ? 'list' : 'object'],
      convert: (value: unknown, walk: Walk) => {
        converter.convert = this.#buildContainer(member).convert;
        return converter.convert(value, walk);
      },
    };
    this.#converters.set(member, converter);
    return converter;
  }

  #buildContainer(description: Exclude<TypeDescription, { values: unknown }>): Converter {
    if (typeof description === 'string') {
      return listConverter(this.converterOf(description.slice(0, -LIST_SUFFIX.length)));
    }
    if ('list' in description) return listConverter(this.converterOf(description.list));
    if ('set' in description) return setConverter(this.converterOf(description.set));
    if ('map' in description) {
      return mapConverter(this.converterOf(description.map), this.converterOf(description.keys ?? 'string'));
    }
    if ('tuple' in description) {
      const items = description.tuple.map((item) => this.converterOf(item));
      return tupleConverter(items, this.#optionalConverterOf(description.rest));
    }

    const { fields = {}, record, class: type } = description as ObjectDescription;
    const converters = Object.entries(fields).map(([name, field]) => ({ name, converter: this.converterOf(field) }));
    const shape = objectConverter(converters, this.#optionalConverterOf(record));
    return type ? instanceConverter(shape, type) : shape;
  }

  #optionalConverterOf(description: TypeDescription | undefined): Converter | undefined {
    return description === undefined ? undefined : this.converterOf(description);
  }

  /** Finds a field that has other literals in each object member of a union. */
  #findTag(members: readonly TypeDescription[]): Tag | undefined {
    const objects = members.filter(isObjectDescription);
    const hasOtherObjects = members.some(
      (member) => member === 'object' || (typeof member === 'object' && 'map' in member),
    );
    if (objects.length < 2 || hasOtherObjects) return undefined;

    for (const name of Object.keys(objects[0]!.fields ?? {})) {
      const literalsOfEach = objects.map((object) => this.#literalsOf(this.fieldOf(object, name)));
      const allLiterals = literalsOfEach.flat();
      const isTag =
        literalsOfEach.every((literals) => literals.length > 0) && new Set(allLiterals).size === allLiterals.length;
      if (!isTag) continue;

      const byLiteral = new Map<Literal, Converter>();
      for (const [index, object] of objects.entries()) {
        for (const literal of literalsOfEach[index]!) byLiteral.set(literal, this.#converterOfMember(object));
      }
      return { name, members: byLiteral };
    }
    return undefined;
  }

  /** Returns the literals of a type, or none if it allows anything else. */
  #literalsOf(description: TypeDescription | undefined): readonly Literal[] {
    const [member, ...others] = description === undefined ? [] : this.membersOf(description);
    const isOnlyLiterals = typeof member === 'object' && 'values' in member && others.length === 0;
    return isOnlyLiterals ? member.values : [];
  }
}
