import type ts from 'typescript';
import { Refusal } from '../../cli/src/refusal.js';
import type { Compiler } from './compiler.js';
import { fileOf, originalSymbolOf } from './syntax.js';

/** A class that a generated file imports. It stands in a description for the class itself. */
export class ImportedClass {
  /** The description's type asks for a class, which only the generated file has. */
  declare readonly prototype: object;

  constructor(
    readonly fileName: string,
    /** Its name among the exports of its file, which may be `default`. */
    readonly exportName: string,
    /** Its name in the generated file. */
    readonly localName: string,
  ) {}
}

/** Returns the name itself if it is free, and otherwise the name with a number. The result is then taken. */
export function takeName(name: string, taken: Set<string>): string {
  let candidate = name;
  for (let number = 2; taken.has(candidate); number++) candidate = `${name}_${number}`;
  taken.add(candidate);
  return candidate;
}

/** The classes that one generated file imports. */
export class ClassImports {
  readonly #classes = new Map<ts.Symbol, ImportedClass>();
  readonly #takenNames: Set<string>;

  /** @param takenNames The other names that the generated file declares. */
  constructor(
    private readonly compiler: Compiler,
    takenNames: readonly string[],
  ) {
    this.#takenNames = new Set(takenNames);
  }

  get all(): ImportedClass[] {
    return [...this.#classes.values()];
  }

  importOf(symbol: ts.Symbol, className: string): ImportedClass {
    const existing = this.#classes.get(symbol);
    if (existing) return existing;

    const file = fileOf(this.compiler, symbol)!;
    const exportName = this.#findExportName(symbol, file);
    if (exportName === undefined) {
      throw new Refusal(
        `the class ${className} has methods or getters, so the caller must get an instance. Declare it at the top level of a file, and export it`,
      );
    }

    const imported = new ImportedClass(file.fileName, exportName, takeName(className, this.#takenNames));
    this.#classes.set(symbol, imported);
    return imported;
  }

  #findExportName(symbol: ts.Symbol, file: ts.SourceFile): string | undefined {
    const { compiler } = this;
    const [declaration] = compiler.declarationsOf(symbol);
    const module = compiler.checker.getSymbolAtLocation(file);
    const exports = module ? compiler.checker.getExportsOfModule(module) : [];
    return exports.find((exported) =>
      compiler.declarationsOf(originalSymbolOf(compiler, exported)).includes(declaration!),
    )?.name;
  }
}
