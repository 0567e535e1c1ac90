import {
  type Direction,
  filterByDirection,
  type NamedSchema,
  type Property,
  type Schema,
  type Tuple,
} from '../schema.js';
import type { Names } from './names.js';
import type { GenerateOptions } from './options.js';
import { SourceFile } from './source-file.js';
import { docComment, indented, listed, quoted, typeKey, valueKey } from './text.js';
import { TypeNames } from './type-names.js';

const literal = (value: string | number | boolean): string =>
  typeof value === 'string' ? quoted(value) : String(value);

/** The values of an enum by their names, or nothing for another schema. */
function enumEntries({ schema, valueNames }: NamedSchema): string[] {
  const members = (schema.kind === 'union' ? schema.members : [schema]).filter(
    (each) => each.kind !== 'null' && each.kind !== 'number' && !(each.kind === 'string' && each.isOpenEnum),
  );
  const values = members.flatMap((each) =>
    each.kind === 'literal' && typeof each.value !== 'boolean' ? each.value : [],
  );
  const entries = new Map(values.map((value) => [valueNames?.get(String(value)) ?? String(value), value]));
  return values.length < members.length
    ? []
    : [...entries].map(([name, value]) => `${valueKey(name)}: ${literal(value)}`);
}

function tupleOf(
  { items, minItems: least, rest }: Tuple,
  print: (item: Schema) => string,
  grouped: typeof print,
): string {
  const fixed = items.map((item, index) => (index < least ? print(item) : `${grouped(item)}?`));
  return `[${[...fixed, ...(rest ? [`...${grouped(rest)}[]`] : [])].join(', ')}]`;
}

/** Prints schemas as types. A named one is declared in `types.ts` once something uses it. */
export class TypePrinter {
  readonly file = new SourceFile('types');
  readonly names: TypeNames;
  /** The file has constants beside its types. */
  hasValues = false;
  readonly #used = new Map<string, [NamedSchema, Direction]>();
  readonly #binary: string;
  #usesBinary = false;

  constructor(
    schemas: readonly NamedSchema[],
    names: Names,
    private readonly options: GenerateOptions,
  ) {
    this.names = new TypeNames(schemas, names, options.int64);
    this.#binary = names.take(['Binary', 'BinaryInput'], '');
  }

  /** Has a schema declared, and gives its name. */
  declare(named: NamedSchema, direction: Direction): string {
    const name = this.names.nameOf(named, direction);
    if (!this.#used.has(name)) this.#used.set(name, [this.names.declared(named), direction]);
    return name;
  }

  /** The types that a number of a reply may have, as `bigIntegers` and `bigDecimals` say. */
  numberTypes(schema: Schema): string[] {
    const { int64, preset } = this.options;
    const unbounded = schema.kind === 'number' ? schema.unbounded : 'integer';
    const wider = unbounded === 'integer' ? int64 : unbounded && preset ? 'string' : 'number';
    return [...new Set(['number', wider])];
  }

  /** Bytes to send. */
  binary(file: SourceFile): string {
    this.#usesBinary = true;
    return file.use(this.file, this.#binary, true);
  }

  print(schema: Schema, direction: Direction, file: SourceFile): string {
    const print = (child: Schema): string => this.print(child, direction, file);
    const grouped = (child: Schema): string => {
      const text = print(child);
      return child.kind !== 'object' && child.kind !== 'array' && / [|&] /.test(text) ? `(${text})` : text;
    };
    switch (schema.kind) {
      case 'ref':
        return file.use(this.file, this.declare(schema.target, direction), true);
      case 'literal':
        return literal(schema.value);
      case 'string':
        return schema.isOpenEnum ? '(string & {})' : 'string';
      case 'number':
        return this.numberTypes(schema).join(' | ');
      case 'int64': {
        // A request takes back what a reply has given.
        const types = this.numberTypes(schema);
        return [...new Set(direction === 'request' && types.length > 1 ? [...types, 'bigint'] : types)].join(' | ');
      }
      case 'binary':
        return schema.isUploaded && direction === 'request' ? this.binary(file) : 'string';
      case 'array':
        return schema.tuple ? tupleOf(schema.tuple, print, grouped) : `${grouped(schema.items)}[]`;
      case 'union':
        return [...new Set(schema.members.map(print))].join(' | ');
      case 'intersection':
        return [...new Set(schema.members.map(grouped))].join(' & ');
      case 'object':
        return this.fields(filterByDirection(schema.properties, direction), schema.rest, print);
      default:
        return schema.kind;
    }
  }

  fields(
    properties: readonly Property[],
    rest: Schema | undefined,
    print: (schema: Schema) => string,
    isDeclaration = false,
  ): string {
    const types = properties.map(({ schema }) => print(schema));
    const lines = properties.map(
      (each, index) => `${docComment(each)}${typeKey(each.name)}${each.isRequired ? '' : '?'}: ${types[index]};`,
    );
    if (rest) {
      // An index signature must admit the named fields too.
      const all = [
        ...new Set([print(rest), ...types, ...(properties.every(({ isRequired }) => isRequired) ? [] : ['undefined'])]),
      ];
      const isKnown = !all.includes('unknown') && (all.length === 1 || all.join().length < 80);
      lines.push(`[key: string]: ${isKnown ? all.join(' | ') : 'unknown'};`);
    }
    // Not `never` for each key, which would leave nothing of an intersection.
    if (lines.length === 0) lines.push('[key: string]: unknown;');
    const line = `{ ${lines.join(' ').slice(0, -1)} }`;
    return !isDeclaration && line.length < 70 && !line.includes('\n') ? line : `{\n${indented(lines.join('\n'))}\n}`;
  }

  /** Declares all that is used, and what that uses. */
  finish(): void {
    const declarations: [string, string][] = [];
    for (const [name, [named, direction]] of this.#used) {
      const { schema } = named;
      const print = (child: Schema): string => this.print(child, direction, this.file);
      const text =
        schema.kind === 'object'
          ? `interface ${name} ${this.fields(filterByDirection(schema.properties, direction), schema.rest, print, true)}`
          : `type ${name} = ${print(schema)};`;
      declarations.push([name, `${docComment(named)}export ${text}`]);
      const entries = enumEntries(named);
      if (entries.length > 0)
        declarations.push([`${name} `, `export const ${name} = ${listed('{', entries, '}')} as const;`]);
      this.hasValues ||= entries.length > 0;
      const alias = this.names.aliasOf(named, direction);
      if (alias) declarations.push([alias, `/** @deprecated Use \`${name}\`. */\nexport type ${alias} = ${name};`]);
    }
    const bytes = 'globalThis.Blob | globalThis.Uint8Array | globalThis.AsyncIterable<globalThis.Uint8Array>';
    if (this.#usesBinary)
      declarations.push([
        this.#binary,
        `/** A \`File\` or \`Blob\`, a \`Buffer\`, or a stream. */\nexport type ${this.#binary} = ${bytes};`,
      ]);
    for (const [, text] of declarations.sort(([left], [right]) => (left < right ? -1 : 1))) this.file.blocks.push(text);
  }
}
