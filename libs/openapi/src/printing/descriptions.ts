import {
  BUILT_IN_TYPES,
  type MethodDescription,
  type TypeDescription,
  TYPES_VERSION,
} from '#feign/contract/client-types.js';
import { printValue } from '../../../types/src/print-value.js';
import { filterByDirection, type NamedSchema, type ObjectSchema, type Schema, type Tuple } from '../schema.js';
import { mergeIntersection } from './intersections.js';
import { compareNames } from './layout.js';
import type { Result } from './result.js';
import { SourceFile } from './source-file.js';
import type { TypePrinter } from './types.js';

const MAX_UNION_TEXT_LENGTH = 80;

type Intersection = Extract<Schema, { kind: 'union' | 'intersection' }>;

/** A formatter cannot break a text, so names that would make a long one stay apart. */
function joinNames(names: string[]): string[] {
  const text = names.join(' | ');
  return names.length > 0 && text.length <= MAX_UNION_TEXT_LENGTH ? [text] : names;
}

/** Joins descriptions in the shortest form: all literals in one list, and all names in one text. */
function unionOfDescriptions(members: readonly TypeDescription[]): TypeDescription {
  const flattened = members.flatMap((member) =>
    typeof member === 'object' && 'union' in member ? member.union : member,
  );
  const names = new Set(flattened.flatMap((member) => (typeof member === 'string' ? member.split(' | ') : [])));
  if (names.has('unknown')) return 'unknown';

  const objects = flattened.filter((member) => typeof member === 'object');
  const values = new Set(objects.flatMap((member) => ('values' in member ? member.values : [])));
  const joined: TypeDescription[] = objects.filter((member) => !('values' in member));
  if (values.size > 0) joined.push({ values: [...values] });
  joined.push(...joinNames([...names]));
  return joined.length === 1 ? joined[0]! : { union: joined };
}

/** Prints `descriptions.ts`, which has the return types of the methods in the form that `@Typed` reads. */
export class DescriptionPrinter {
  readonly file = new SourceFile('descriptions');
  readonly #methodsByClass = new Map<string, Map<string, MethodDescription>>();
  /** The types that descriptions name, and that `finish` must still describe. */
  readonly #usedTypes = new Map<string, Schema>();
  /** Merging may lead to the same intersection again, without end. One that does gets a name. */
  readonly #merging = new Set<string>();
  readonly #partIds = new Map<Schema | NamedSchema, number>();
  readonly #namesOfIntersections = new Map<string, string>();

  constructor(private readonly types: TypePrinter) {}

  /** Returns the name of the function that describes a class. It starts with a small letter, as no type does. */
  declareClass(className: string): string {
    if (!this.#methodsByClass.has(className)) this.#methodsByClass.set(className, new Map());
    return `describe${className}`;
  }

  addMethod(className: string, methodName: string, { kind, checked, isOptional }: Result): void {
    let description: TypeDescription = 'unknown';
    if (checked) description = checked === 'void' ? checked : this.#describeOptional(checked, isOptional);

    this.declareClass(className);
    this.#methodsByClass
      .get(className)!
      .set(methodName, kind === 'stream' ? { stream: description } : { promise: description });
  }

  finish(): void {
    const types: [string, TypeDescription][] = [];
    // Describing a type may add the types that it uses to the map, and the loop reaches those too.
    for (const [name, schema] of this.#usedTypes) types.push([name, this.#describe(schema)]);
    types.sort(([left], [right]) => compareNames(left, right));

    const clientTypes = this.file.importLibraryType('ClientTypes');
    for (const className of this.#methodsByClass.keys()) {
      const methods = printValue(Object.fromEntries(this.#methodsByClass.get(className)!), ['methods'], /* depth */ 1);
      const body = `  const methods: ${clientTypes}['methods'] = ${methods};\n  return { version: ${TYPES_VERSION}, methods, types };`;
      this.file.blocks.push(`export function ${this.declareClass(className)}(): ${clientTypes} {\n${body}\n}`);
    }
    this.file.blocks.push(
      `const types: ${clientTypes}['types'] = ${printValue(Object.fromEntries(types), ['types'], /* depth */ 0)};`,
    );
  }

  #describeOptional(schema: Schema, isOptional = false): TypeDescription {
    const description = this.#describe(schema);
    return isOptional ? unionOfDescriptions([description, 'undefined']) : description;
  }

  #describe(schema: Schema): TypeDescription {
    switch (schema.kind) {
      case 'ref':
        return this.#declareNamed(schema.target);
      case 'literal':
        return { values: [schema.value] };
      case 'string':
        return this.types.isDate(schema) ? 'Date' : 'string';
      case 'binary':
        // In JSON, bytes arrive as text.
        return 'string';
      case 'bytes':
        return 'Buffer';
      case 'number':
      case 'int64':
        return this.types.numberTypesOf(schema).join(' | ');
      case 'array':
        return schema.tuple ? this.#describeTuple(schema.tuple) : this.#describeList(schema.items);
      case 'object':
        return this.#describeObject(schema);
      case 'union':
        return unionOfDescriptions(schema.members.map((member) => this.#describe(member)));
      case 'intersection':
        return this.#describeIntersection(schema);
      case 'never':
        // A description that allows no value is wrong, and must not make each response fail.
        return 'unknown';
      default:
        return schema.kind;
    }
  }

  #declareNamed(target: NamedSchema): string {
    const typeName = this.types.names.nameOf(target);
    const isBuiltInName = (BUILT_IN_TYPES as readonly string[]).includes(typeName);
    const name = isBuiltInName ? `${typeName}$` : typeName;
    this.#usedTypes.set(name, this.types.names.definitionOf(target).schema);
    return name;
  }

  #describeList(items: Schema): TypeDescription {
    const item = this.#describe(items);
    return typeof item === 'string' && !item.includes(' | ') ? `${item}[]` : { list: item };
  }

  #describeTuple({ items, minItems, rest }: Tuple): TypeDescription {
    const tuple = items.map((item, index) => this.#describeOptional(item, index >= minItems));
    return rest ? { tuple, rest: this.#describe(rest) } : { tuple };
  }

  #describeObject({ properties, rest }: ObjectSchema): TypeDescription {
    const entries = filterByDirection(properties, 'response').map(
      ({ name, schema, isRequired }) => [name, this.#describeOptional(schema, !isRequired)] as const,
    );
    const fields = Object.fromEntries(entries);
    if (rest && rest.kind !== 'unknown') return { fields, record: this.#describe(rest) };
    return entries.length > 0 ? { fields } : 'object';
  }

  #describeIntersection(intersection: Intersection): TypeDescription {
    const key = this.#keyOf(intersection);
    if (this.#merging.has(key) && !this.#namesOfIntersections.has(key)) {
      // A name that starts with a small letter is that of no type.
      const name = `merged${this.#namesOfIntersections.size + 1}`;
      this.#namesOfIntersections.set(key, name);
      this.#usedTypes.set(name, mergeIntersection(intersection));
    }
    const name = this.#namesOfIntersections.get(key);
    if (name) return name;

    this.#merging.add(key);
    const description = this.#describe(mergeIntersection(intersection));
    this.#merging.delete(key);
    return description;
  }

  /** Is equal for two intersections of the same parts. */
  #keyOf({ members }: Intersection): string {
    const ids = members.map((member) => {
      const part = member.kind === 'ref' ? member.target : member;
      if (!this.#partIds.has(part)) this.#partIds.set(part, this.#partIds.size);
      return this.#partIds.get(part)!;
    });
    return [...new Set(ids)].sort().join();
  }
}
