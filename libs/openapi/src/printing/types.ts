import { childrenOf, type Direction, type NamedSchema, type Property, type Schema } from '../model.js';
import { type Names, pascalCase } from './names.js';
import { SourceFile } from './source-file.js';
import { docComment, indented, quoted, typeKey } from './text.js';

/** What an integer beyond 2^53 is in a reply, as the setting `bigIntegers` says. */
export type Int64 = 'number' | 'string' | 'bigint';

export const hasDirection =
  (direction: Direction) =>
  ({ only }: Property): boolean =>
    (only ?? direction) === direction;

/** Those that look different in a request than in a reply, and so have a second type. */
function twoFaced(schemas: readonly NamedSchema[], int64: Int64): Set<NamedSchema> {
  const found = new Set<NamedSchema>();
  const users = new Map<NamedSchema, NamedSchema[]>(schemas.map((named) => [named, []]));
  function visit(schema: Schema, owner: NamedSchema): void {
    if (schema.kind === 'ref') users.get(schema.target)!.push(owner);
    const isOneWay = schema.kind === 'object' && schema.properties.some(({ only }) => only);
    if (isOneWay || (schema.kind === 'binary' && schema.isUploaded) || (schema.kind === 'int64' && int64 === 'string'))
      found.add(owner);
    for (const child of childrenOf(schema)) visit(child, owner);
  }
  for (const named of schemas) visit(named.schema, named);
  for (const named of found) for (const user of users.get(named)!) found.add(user);
  return found;
}

/** Prints schemas as types. A named one is declared in `types.ts` once something uses it. */
export class TypePrinter {
  readonly file = new SourceFile('types');
  readonly #names = new Map<NamedSchema, Record<Direction, string>>();
  readonly #used = new Map<string, [NamedSchema, Direction]>();
  readonly #binary: string;
  #usesBinary = false;

  constructor(
    schemas: readonly NamedSchema[],
    names: Names,
    readonly int64: Int64,
  ) {
    const claim = ({ key }: NamedSchema): number => Number(pascalCase(key) !== key);
    for (const named of schemas.toSorted((left, right) => claim(left) - claim(right))) {
      const name = names.take([pascalCase(named.key) || 'Type'], named.key);
      this.#names.set(named, { reply: name, request: name });
    }
    const differing = twoFaced(schemas, int64);
    for (const [named, own] of this.#names)
      if (differing.has(named)) own.request = names.take([`${own.reply}Input`, `${own.reply}RequestInput`], named.key);
    this.#binary = names.take(['Binary', 'BinaryInput'], '');
  }

  nameOf(named: NamedSchema, direction: Direction = 'reply'): string {
    return this.#names.get(named)![direction];
  }

  /** Has a schema declared, and gives its name. */
  declare(named: NamedSchema, direction: Direction): string {
    const name = this.nameOf(named, direction);
    if (!this.#used.has(name)) this.#used.set(name, [named, direction]);
    return name;
  }

  /** Bytes to send. */
  binary(file: SourceFile): string {
    this.#usesBinary = true;
    return file.use(this.file, this.#binary, true);
  }

  print(schema: Schema, direction: Direction, file: SourceFile): string {
    const print = (child: Schema): string => this.print(child, direction, file);
    const grouped = (child: Schema): string =>
      'members' in child || (child.kind === 'int64' && this.int64 !== 'number') ? `(${print(child)})` : print(child);
    switch (schema.kind) {
      case 'ref':
        return file.use(this.file, this.declare(schema.target, direction), true);
      case 'literal':
        return typeof schema.value === 'string' ? quoted(schema.value) : String(schema.value);
      case 'int64':
        return this.int64 === 'number' ? 'number' : `number | ${direction === 'request' ? 'bigint' : this.int64}`;
      case 'binary':
        return schema.isUploaded && direction === 'request' ? this.binary(file) : 'string';
      case 'array':
        return `${grouped(schema.items)}[]`;
      case 'union':
        return [...new Set(schema.members.map(print))].join(' | ');
      case 'intersection':
        return [...new Set(schema.members.map(grouped))].join(' & ');
      case 'object':
        return this.fields(schema.properties.filter(hasDirection(direction)), schema.rest, print);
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
          ? `interface ${name} ${this.fields(schema.properties.filter(hasDirection(direction)), schema.rest, print, true)}`
          : `type ${name} = ${print(schema)};`;
      declarations.push([name, `${docComment(named)}export ${text}`]);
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
