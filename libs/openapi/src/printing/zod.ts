import { filterByDirection, type NamedSchema, type ObjectSchema, type Schema, type Tuple } from '../schema.js';
import { capitalize } from './casing.js';
import { printLiteral, printValueKey } from './escaping.js';
import { compareNames, printList } from './layout.js';
import { SourceFile } from './source-file.js';
import type { TypePrinter } from './types.js';
import { findTag } from './union-tags.js';

/** The generated file declares this function before its schemas. */
const TYPED_FUNCTION = `/** Each schema is built when it is first used, so that they can refer to each other. Its type is declared, as inferring it is slow. */
const typed = <T>(build: () => z.ZodType): z.ZodType<T> => z.lazy(build) as z.ZodType<T>;`;

const OTHER_TAGS_FUNCTION = `/** Accepts a new member of a union. The union's type does not show it, since that would end all narrowing by the tag. */
const withOtherTag = (name: string, knownTags: string[]): z.ZodType =>
  z.custom((value) => {
    const tag = (value as { [name: string]: unknown } | null | undefined)?.[name];
    return typeof tag === 'string' && !knownTags.includes(tag);
  });`;

/**
 * Prints `schemas.ts`, which has the zod schemas of responses. Their objects keep unknown properties. Their names need
 * no scope: they start with a small letter, and so cannot clash with a type or a class.
 */
export class ZodPrinter {
  readonly file = new SourceFile('schemas');
  readonly #usedSchemas = new Map<string, Schema>();

  #usesOtherTags = false;

  /** @param isLenient A tagged union also accepts a member that the description does not have. */
  constructor(
    private readonly types: TypePrinter,
    private readonly isLenient: boolean,
  ) {}

  /** Notes that the file must declare the schema of a method's result, and returns its name. */
  declareResult(schema: Schema, methodName: string): string {
    if (schema.kind === 'ref') return this.#declareNamed(schema.target);

    // If the first character cannot be capitalized, an underscore marks where the method's name starts.
    const capitalized = capitalize(methodName);
    const name = capitalized === methodName ? `resultOf_${methodName}` : `resultOf${capitalized}`;
    this.#usedSchemas.set(name, schema);
    return name;
  }

  /** Adds the schemas that were used to the file, sorted by their names. */
  finish(): void {
    if (this.#usedSchemas.size === 0) return;

    const declarations = new Map<string, string>();
    const aliases: string[] = [];

    // Printing a schema may add the schemas that it uses to the map, and the loop reaches those too.
    for (const [name, schema] of this.#usedSchemas) {
      const type = this.types.print(schema, 'response', this.file);
      const named = schema.kind === 'ref' ? this.types.names.definitionOf(schema.target) : undefined;
      const code = this.#print(named ? named.schema : schema);
      declarations.set(name, `export const ${name}: z.ZodType<${type}> = typed(() => ${code});`);

      const alias = named ? this.types.names.aliasOf(named) : undefined;
      if (alias) aliases.push(`/** @deprecated Use \`${name}\`. */\nexport const schemaOf${alias} = ${name};`);
    }

    this.file.importLibrary('z');
    this.file.blocks.push(TYPED_FUNCTION);
    if (this.#usesOtherTags) this.file.blocks.push(OTHER_TAGS_FUNCTION);
    for (const name of [...declarations.keys()].sort(compareNames)) this.file.blocks.push(declarations.get(name)!);
    this.file.blocks.push(...aliases);
  }

  #declareNamed(target: NamedSchema): string {
    const name = `schemaOf${this.types.names.nameOf(target)}`;
    this.#usedSchemas.set(name, { kind: 'ref', target });
    return name;
  }

  #print(schema: Schema): string {
    switch (schema.kind) {
      case 'ref':
        return this.#declareNamed(schema.target);
      case 'literal':
        return `z.literal(${printLiteral(schema.value)})`;
      case 'number':
      case 'int64':
        return this.#printNumber(schema);
      case 'bytes':
        return 'z.instanceof(globalThis.Buffer)';
      case 'binary':
        // In JSON, bytes arrive as text.
        return 'z.string()';
      case 'array':
        return schema.tuple ? this.#printTuple(schema.tuple) : `z.array(${this.#print(schema.items)})`;
      case 'union':
        return this.#printUnion(schema.members);
      case 'intersection':
        return this.#printIntersection(schema.members);
      case 'object':
        return this.#printObject(schema);
      default:
        // Each remaining kind is also the name of a function of zod, such as `string` or `boolean`.
        return `z.${schema.kind}()`;
    }
  }

  #printNumber(schema: Schema): string {
    const choices = this.types.numberTypesOf(schema).map((type) => `z.${type}()`);
    return choices.length === 1 ? choices[0]! : `z.union([${choices.join(', ')}])`;
  }

  #printTuple({ items, minItems, rest }: Tuple): string {
    const elements = items.map((item, index) => {
      const code = this.#print(item);
      return index < minItems ? code : `${code}.optional()`;
    });

    const tuple = printList('z.tuple([', elements, '])');
    return rest ? `${tuple}.rest(${this.#print(rest)})` : tuple;
  }

  #printUnion(members: readonly Schema[]): string {
    const nonNullMembers = members.filter((member) => member.kind !== 'null');
    const code = this.#printChoices(nonNullMembers);

    const isNullable = nonNullMembers.length < members.length;
    return isNullable ? `${code}.nullable()` : code;
  }

  #printChoices(members: readonly Schema[]): string {
    const values = members.filter((member) => member.kind === 'literal').map((literal) => literal.value);
    const isStringEnum = values.length === members.length && values.every((value) => typeof value === 'string');
    if (isStringEnum) return printList('z.enum([', values.map(printLiteral), '])');

    const choices = [...new Set(members.map((member) => this.#print(member)))];
    const tag = this.isLenient ? findTag(members) : undefined;
    if (tag) {
      this.#usesOtherTags = true;
      choices.push(`withOtherTag(${printLiteral(tag.name)}, ${printList('[', tag.values.map(printLiteral), ']')})`);
    }
    return choices.length === 1 ? choices[0]! : printList('z.union([', choices, '])');
  }

  #printIntersection(members: readonly Schema[]): string {
    const [first, ...others] = members.map((member) => this.#print(member));
    const andCalls = others.map((other) => `.and(${other})`);
    return first! + andCalls.join('');
  }

  #printObject(schema: ObjectSchema): string {
    const properties = filterByDirection(schema.properties, 'response');
    // Every object seems to have a `constructor` or a `toString`, so such properties are let through unchecked.
    const checkable = properties.filter(({ name }) => !(name in Object.prototype));

    const entries = checkable.map((property) => {
      const entry = `${printValueKey(property.name)}: ${this.#print(property.schema)}`;
      return property.isRequired ? entry : `${entry}.optional()`;
    });

    const { rest } = schema;
    // `catchall` would check the properties that were left out above against `rest`, so it is not used beside them.
    const hasUncheckedProperties = checkable.length < properties.length;
    if (!rest || rest.kind === 'unknown' || hasUncheckedProperties) return printList('z.looseObject({', entries, '})');

    const object = printList('z.object({', entries, '})');
    return `${object}.catchall(${this.#print(rest)})`;
  }
}
