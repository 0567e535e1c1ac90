import type { Direction, NamedSchema, ObjectSchema, Schema, Tuple } from '../schema.js';
import { printDocComment } from './doc-comment.js';
import { printEnumEntries } from './enums.js';
import { printLiteral } from './escaping.js';
import { compareNames, printIntersection, printList, printUnion } from './layout.js';
import type { NameScope } from './name-scope.js';
import { printMemberBlock, printMembers, printObjectType } from './object-type.js';
import type { GenerateOptions } from './options.js';
import { SourceFile } from './source-file.js';
import { TypeNames } from './type-names.js';

const BINARY_TYPE = 'globalThis.Blob | globalThis.Uint8Array | globalThis.AsyncIterable<globalThis.Uint8Array>';

/** A type whose names are taken gets a hash of its identity. The only binary type needs none to tell it apart. */
const BINARY_TYPE_IDENTITY = '';

/** Prints schemas as TypeScript types. A named schema is declared in `types.ts` once something uses it. */
export class TypePrinter {
  readonly file = new SourceFile('types');
  readonly names: TypeNames;
  /** Whether the file has constants of enums beside its types. `finish` sets this. */
  hasValues = false;
  readonly #usedTypes = new Map<string, { named: NamedSchema; direction: Direction }>();
  readonly #binaryTypeName: string;
  #usesBinaryType = false;
  /** A schema of the description may have the name `Date`, and so hide the global class. */
  readonly #dateType: string;

  constructor(
    schemas: readonly NamedSchema[],
    scope: NameScope,
    private readonly options: GenerateOptions,
  ) {
    this.names = new TypeNames(schemas, scope, options.int64);
    this.#binaryTypeName = scope.take(['Binary', 'BinaryInput'], BINARY_TYPE_IDENTITY);
    this.#dateType = scope.has('Date') ? 'globalThis.Date' : 'Date';
  }

  /** Only a `@Typed` client can turn the text of a `date-time` into a `Date`. */
  isDate(schema: Schema): boolean {
    return this.options.typed && schema.kind === 'string' && schema.isDateTime === true;
  }

  /** Notes that `types.ts` must declare a schema, and returns the name of its type. */
  declare(named: NamedSchema, direction: Direction): string {
    const name = this.names.nameOf(named, direction);
    if (!this.#usedTypes.has(name)) this.#usedTypes.set(name, { named: this.names.definitionOf(named), direction });
    return name;
  }

  /** Returns the types that a number may have in a response, as the settings `bigIntegers` and `bigDecimals` say. */
  numberTypesOf(schema: Schema): string[] {
    const { int64, preset } = this.options;
    // The only other kind that is passed here is `int64`, which counts as an unbounded integer.
    const unbounded = schema.kind === 'number' ? schema.unbounded : 'integer';

    if (unbounded === 'integer' && int64 !== 'number') return ['number', int64];
    // With the preset, a decimal that a `number` cannot hold arrives as a string.
    if (unbounded === 'fraction' && preset) return ['number', 'string'];
    return ['number'];
  }

  /** Returns the type of bytes in a request, and imports it into the file. */
  printBinaryType(file: SourceFile): string {
    this.#usesBinaryType = true;
    return file.importType(this.file, this.#binaryTypeName);
  }

  /** Returns the type of a schema, and imports the names in it into the file. */
  print(schema: Schema, direction: Direction, file: SourceFile): string {
    switch (schema.kind) {
      case 'ref':
        return file.importType(this.file, this.declare(schema.target, direction));
      case 'literal':
        return printLiteral(schema.value);
      case 'bytes':
        return 'globalThis.Buffer';
      case 'string':
        if (this.isDate(schema)) return this.#dateType;
        // Unlike a plain `string`, this type does not swallow the enum's values, so an editor still suggests them.
        return schema.isOpenEnum ? '(string & {})' : 'string';
      case 'number':
        return this.numberTypesOf(schema).join(' | ');
      case 'int64':
        return this.#printInt64(schema, direction);
      case 'binary':
        return schema.isUploaded && direction === 'request' ? this.printBinaryType(file) : 'string';
      case 'array':
        if (schema.tuple) return this.#printTuple(schema.tuple, direction, file);
        return `${this.#printOperand(schema.items, direction, file)}[]`;
      case 'union': {
        const types = schema.members.map((member) => this.print(member, direction, file));
        return printUnion(types);
      }
      case 'intersection': {
        const types = schema.members.map((member) => this.#printOperand(member, direction, file));
        return printIntersection(types);
      }
      case 'object':
        return printObjectType(this.#printMembers(schema, direction, file));
      default:
        // Each remaining kind is also the name of its type: `unknown`, `never`, `null` or `boolean`.
        return schema.kind;
    }
  }

  /** Adds the types that were used to the file, sorted by their names. */
  finish(): void {
    const declarations: { name: string; blocks: string[] }[] = [];

    // Printing a type may add the types that it uses to the map, and the loop reaches those too.
    for (const [name, { named, direction }] of this.#usedTypes) {
      const blocks = [this.#printDeclaration(name, named, direction)];
      const enumEntries = printEnumEntries(named);
      if (enumEntries.length > 0) {
        blocks.push(`export const ${name} = ${printList('{', enumEntries, '}')} as const;`);
        this.hasValues = true;
      }
      declarations.push({ name, blocks });

      const alias = this.names.aliasOf(named, direction);
      if (alias) {
        const code = `/** @deprecated Use \`${name}\`. */\nexport type ${alias} = ${name};`;
        declarations.push({ name: alias, blocks: [code] });
      }
    }

    if (this.#usesBinaryType) {
      const name = this.#binaryTypeName;
      const code = `/** A \`File\` or \`Blob\`, a \`Buffer\`, or a stream. */\nexport type ${name} = ${BINARY_TYPE};`;
      declarations.push({ name, blocks: [code] });
    }

    declarations.sort((left, right) => compareNames(left.name, right.name));
    for (const { blocks } of declarations) this.file.blocks.push(...blocks);
  }

  #printDeclaration(name: string, named: NamedSchema, direction: Direction): string {
    const comment = printDocComment(named);
    if (named.schema.kind !== 'object') {
      return `${comment}export type ${name} = ${this.print(named.schema, direction, this.file)};`;
    }

    const members = this.#printMembers(named.schema, direction, this.file);
    return `${comment}export interface ${name} ${printMemberBlock(members)}`;
  }

  #printMembers(schema: ObjectSchema, direction: Direction, file: SourceFile): string[] {
    return printMembers(schema, direction, (child) => this.print(child, direction, file));
  }

  /** A request takes every type that a response may give. If that is more than `number`, it takes a `bigint` too. */
  #printInt64(schema: Schema, direction: Direction): string {
    const types = this.numberTypesOf(schema);
    if (direction === 'request' && types.length > 1) types.push('bigint');
    return printUnion(types);
  }

  #printTuple({ items, minItems, rest }: Tuple, direction: Direction, file: SourceFile): string {
    const elements = items.map((item, index) => {
      const isRequired = index < minItems;
      return isRequired ? this.print(item, direction, file) : `${this.#printOperand(item, direction, file)}?`;
    });
    if (rest) elements.push(`...${this.#printOperand(rest, direction, file)}[]`);
    return `[${elements.join(', ')}]`;
  }

  /** Prints a type that `[]`, `?` or `&` will be applied to, in parentheses if it needs them. */
  #printOperand(schema: Schema, direction: Direction, file: SourceFile): string {
    const type = this.print(schema, direction, file);
    if (schema.kind === 'object' || schema.kind === 'array') return type;

    const hasOperator = type.includes(' | ') || type.includes(' &');
    return hasOperator ? `(${type})` : type;
  }
}
