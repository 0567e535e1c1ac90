import { GENERATED_HEADER } from '../../../cli/src/generated-header.js';
import { quote } from './escaping.js';
import { compareNames, LINE_WIDTH, printList } from './layout.js';

/** Lists the names that generated code may import, by their packages. */
const PACKAGES: Readonly<Record<string, readonly string[]>> = {
  'nestjs-feign': [
    'CallOptions',
    'Cookie',
    'FeignClient',
    'FeignResponseError',
    'FeignStream',
    'Format',
    'MethodSettings',
    'remote',
    'Returns',
    'Stream',
    'Throws',
    'Typed',
  ],
  'nestjs-feign/openfeign': ['HeaderMap', 'Headers', 'Param', 'QueryMap', 'RequestLine'],
  'node:stream': ['Readable'],
  zod: ['z'],
};

/** Generated code, or the decorator metadata that is compiled from it, uses these names without importing them. */
const GLOBALS = [
  'Array',
  'AsyncIterable',
  'Awaited',
  'BigInt',
  'Boolean',
  'Buffer',
  'Exclude',
  'Function',
  'Number',
  'Object',
  'Parameters',
  'Promise',
  'Reflect',
  'ReturnType',
  'String',
  'Symbol',
  'typed',
];

/** No generated class may have one of these names. A generated type may, because it is imported under another name. */
export const RESERVED_NAMES = [...Object.values(PACKAGES).flat(), ...GLOBALS];

interface Import {
  readonly name: string;
  readonly localName: string;
  readonly isType: boolean;
}

/** One generated file. It collects its imports while its code is printed. */
export class SourceFile {
  /** These pieces of code follow the imports, with a blank line between them. */
  readonly blocks: string[] = [];
  /** Holds the imports by their module specifier, and then by their name. */
  readonly #imports = new Map<string, Map<string, Import>>();

  /** @param name The file's name without an extension. */
  constructor(readonly name: string) {}

  /** Imports a name from nestjs-feign, Node or zod, and returns it. */
  importLibrary(name: string): string {
    const specifier = Object.keys(PACKAGES).find((candidate) => PACKAGES[candidate]!.includes(name))!;
    this.#addImport(specifier, { name, localName: name, isType: false });
    return name;
  }

  /** Imports a type from nestjs-feign, in a file that needs none of its values. */
  importLibraryType(name: string): string {
    this.#addImport('nestjs-feign', { name, localName: name, isType: true });
    return name;
  }

  /** Imports one of nestjs-feign's decorators, and returns its use, such as `@Param('id')`. */
  decorator(name: string, args = ''): string {
    return `@${this.importLibrary(name)}(${args})`;
  }

  /** Imports a class or a constant from a generated file, and returns the name that it has in this one. */
  importValue(from: SourceFile, name: string): string {
    return this.#importGenerated(from, name, { isType: false });
  }

  /** Imports a type from a generated file, and returns the name that it has in this one. */
  importType(from: SourceFile, name: string): string {
    return this.#importGenerated(from, name, { isType: true });
  }

  /** @param extension What relative imports end in. */
  print(extension: string): string {
    const specifiers = [...this.#imports.keys()].sort(compareNames);
    const packages = specifiers.filter((specifier) => !specifier.startsWith('.'));
    const generatedFiles = specifiers.filter((specifier) => specifier.startsWith('.'));

    const head = [
      GENERATED_HEADER,
      ...packages.map((specifier) => this.#printImport(specifier)),
      ...generatedFiles.map((specifier) => this.#printImport(specifier, extension)),
    ];
    const sections = [head.join('\n'), ...this.blocks];
    // A long union starts on a new line, after the space that follows a colon or an equals sign.
    return `${sections.join('\n\n').replaceAll(' \n', '\n')}\n`;
  }

  #importGenerated(from: SourceFile, name: string, { isType }: { isType: boolean }): string {
    if (from === this) return name;

    // A generated type such as `Promise` would hide the global one, so it is imported as `Promise$`.
    const localName = RESERVED_NAMES.includes(name) ? `${name}$` : name;
    this.#addImport(`./${from.name}`, { name, localName, isType });
    return localName;
  }

  #addImport(specifier: string, entry: Import): void {
    const imports = this.#imports.get(specifier) ?? new Map<string, Import>();
    imports.set(entry.name, entry);
    this.#imports.set(specifier, imports);
  }

  #printImport(specifier: string, extension = ''): string {
    const imports = [...this.#imports.get(specifier)!.values()];
    imports.sort((left, right) => compareNames(left.name.toLowerCase(), right.name.toLowerCase()));
    const items = imports.map(({ name, localName }) => (name === localName ? name : `${name} as ${localName}`));

    // A module supplies either only types or only values, so the first import speaks for all.
    const start = imports[0]!.isType ? 'import type {' : 'import {';
    const end = ` from ${quote(specifier + extension)};`;
    return printList(start, items, '}', LINE_WIDTH - end.length) + end;
  }
}
