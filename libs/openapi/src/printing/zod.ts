import { filterByDirection, type Property, type Schema, type Tuple } from '../schema.js';
import { SourceFile } from './source-file.js';
import { listed, quoted, valueKey } from './text.js';
import type { TypePrinter } from './types.js';

const HELPER = `/** Each schema is built when it is first used, so that they can refer to each other. Its type is declared, as inferring it is slow. */
const typed = <T>(build: () => z.ZodType): z.ZodType<T> => z.lazy(build) as z.ZodType<T>;`;

/** Prints the schemas of replies as zod, in `schemas.ts`. Objects keep their unknown fields. */
export class ZodPrinter {
  readonly file = new SourceFile('schemas');
  readonly #used = new Map<string, Schema>();

  constructor(private readonly types: TypePrinter) {}

  /** Has a reply's schema declared, and gives its name. Types start with a capital, so these names are free. */
  declare(schema: Schema, method: string): string {
    const name =
      schema.kind === 'ref'
        ? `schemaOf${this.types.names.nameOf(schema.target)}`
        : `resultOf${method.replace(/^./, (letter) => (/[a-z]/.test(letter) ? letter.toUpperCase() : `_${letter}`))}`;
    this.#used.set(name, schema);
    return name;
  }

  finish(): void {
    const declarations: [string, string][] = [];
    const aliases: string[] = [];
    for (const [name, schema] of this.#used) {
      const type = this.types.print(schema, 'response', this.file);
      const named = schema.kind === 'ref' ? this.types.names.declared(schema.target) : undefined;
      const alias = named && this.types.names.aliasOf(named);
      if (alias) aliases.push(`/** @deprecated Use \`${name}\`. */\nexport const schemaOf${alias} = ${name};`);
      declarations.push([
        name,
        `export const ${name}: z.ZodType<${type}> = typed(() => ${this.#print(named?.schema ?? schema)});`,
      ]);
    }
    if (declarations.length === 0) return;
    this.file.library('z');
    this.file.blocks.push(HELPER);
    for (const [, text] of declarations.sort(([left], [right]) => (left < right ? -1 : 1))) this.file.blocks.push(text);
    this.file.blocks.push(...aliases);
  }

  #print(schema: Schema): string {
    switch (schema.kind) {
      case 'ref':
        return this.declare(schema, '');
      case 'literal':
        return `z.literal(${this.types.print(schema, 'response', this.file)})`;
      case 'number':
      case 'int64': {
        const all = this.types.numberTypes(schema).map((type) => `z.${type}()`);
        return all.length === 1 ? all[0]! : `z.union([${all.join(', ')}])`;
      }
      case 'binary':
        return 'z.string()';
      case 'array':
        return schema.tuple ? this.#tuple(schema.tuple) : `z.array(${this.#print(schema.items)})`;
      case 'union':
        return this.#union(schema.members);
      case 'intersection':
        return schema.members.map((each) => this.#print(each)).reduce((all, next) => `${all}.and(${next})`);
      case 'object':
        return this.#object(filterByDirection(schema.properties, 'response'), schema.rest);
      default:
        return `z.${schema.kind}()`;
    }
  }

  #tuple({ items, minItems: least, rest }: Tuple): string {
    const fixed = items.map((item, index) => this.#print(item) + (index < least ? '' : '.optional()'));
    return listed('z.tuple([', fixed, '])') + (rest ? `.rest(${this.#print(rest)})` : '');
  }

  #union(all: readonly Schema[]): string {
    const members = all.filter(({ kind }) => kind !== 'null');
    const texts = members.flatMap((each) =>
      each.kind === 'literal' && typeof each.value === 'string' ? quoted(each.value) : [],
    );
    const printed =
      texts.length === members.length
        ? [listed('z.enum([', texts, '])')]
        : [...new Set(members.map((each) => this.#print(each)))];
    return (
      (printed.length === 1 ? printed[0]! : listed('z.union([', printed, '])')) +
      (members.length < all.length ? '.nullable()' : '')
    );
  }

  #object(properties: readonly Property[], rest: Schema | undefined): string {
    // Every object seems to have a `constructor` or a `toString`, so these pass as unknown fields.
    const own = properties.filter(({ name }) => !(name in Object.prototype));
    const fields = own.map(
      ({ name, schema, isRequired }) => `${valueKey(name)}: ${this.#print(schema)}${isRequired ? '' : '.optional()'}`,
    );
    if (!rest || rest.kind === 'unknown' || own.length < properties.length)
      return listed('z.looseObject({', fields, '})');
    return `${listed('z.object({', fields, '})')}.catchall(${this.#print(rest)})`;
  }
}
