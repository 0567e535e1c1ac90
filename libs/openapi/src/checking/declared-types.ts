import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type TypeScript from 'typescript';

/** What TypeScript knows of a value, and the compiled code no longer does. */
export interface DeclaredValue {
  /** The kind is undefined if the value may be of several kinds, or is of none of these. */
  readonly kind: 'nothing' | 'string' | 'number' | 'boolean' | 'bytes' | 'array' | 'object' | undefined;
  readonly isOptional: boolean;
  /** The fields are known only for an object that can have no others. */
  readonly fields?: ReadonlyMap<string, DeclaredValue>;
}

export interface DeclaredMethod {
  readonly parameters: readonly DeclaredValue[];
  /** This is the value of the promise or observable that the method returns. */
  readonly result: DeclaredValue | undefined;
}

export type FindDeclaredMethod = (className: string, methodName: string) => DeclaredMethod | undefined;

type Compiler = typeof TypeScript;

/** Matches `.js`, `.cjs` or `.mjs`, and captures the `c` or `m`. */
const JS_EXTENSION = /\.([cm]?)js$/;
const BYTE_CLASSES = new Set(['Buffer', 'Uint8Array', 'Readable']);

/** Reads the `.d.ts` files beside the compiled files. Without those, or without TypeScript, no method is found. */
export function readDeclaredTypes(compiledFiles: readonly string[]): FindDeclaredMethod {
  const candidates = compiledFiles.map((file) => resolve(file).replace(JS_EXTENSION, '.d.$1ts'));
  const declarationFiles = candidates.filter((file) => existsSync(file));

  const compiler = declarationFiles.length > 0 ? loadCompiler(declarationFiles[0]!) : undefined;
  if (!compiler) return () => undefined;

  const reader = new DeclarationReader(compiler, declarationFiles);
  return (className, methodName) => reader.findMethod(className, methodName);
}

/**
 * Loads the `typescript` package of the project that a file is in. Returns undefined if the package is missing, or has
 * no JavaScript API.
 */
function loadCompiler(file: string): Compiler | undefined {
  try {
    const require = createRequire(resolve(file));
    const compiler = require('typescript') as Partial<Compiler>;
    return compiler.createProgram ? (compiler as Compiler) : undefined;
  } catch {
    return undefined;
  }
}

class DeclarationReader {
  readonly #checker: TypeScript.TypeChecker;
  readonly #exportedClasses = new Set<TypeScript.Symbol>();

  constructor(
    private readonly compiler: Compiler,
    files: readonly string[],
  ) {
    const program = compiler.createProgram(files, {
      strict: true,
      target: compiler.ScriptTarget.ES2022,
      module: compiler.ModuleKind.Preserve,
      types: [],
      lib: ['lib.es2022.d.ts'],
    });
    this.#checker = program.getTypeChecker();
    for (const file of files) this.#addExportedClasses(program.getSourceFile(file)!);
  }

  /**
   * Returns undefined if the answer would be ambiguous, because two classes have the name or the method is overloaded.
   */
  findMethod(className: string, methodName: string): DeclaredMethod | undefined {
    const checker = this.#checker;
    const classes = [...this.#exportedClasses].filter((symbol) => symbol.name === className);
    if (classes.length !== 1) return undefined;

    const method = checker.getDeclaredTypeOfSymbol(classes[0]!).getProperty(methodName);
    if (!method) return undefined;

    const signatures = checker.getTypeOfSymbol(method).getCallSignatures();
    if (signatures.length !== 1) return undefined;

    const signature = signatures[0]!;
    const returnType = signature.getReturnType() as TypeScript.TypeReference;
    const resultType = returnType.typeArguments?.[0];
    return {
      parameters: signature.parameters.map((parameter) => this.#readWithFields(checker.getTypeOfSymbol(parameter))),
      result: resultType ? this.#read(resultType) : undefined,
    };
  }

  #addExportedClasses(file: TypeScript.SourceFile): void {
    const { SymbolFlags } = this.compiler;
    const module = this.#checker.getSymbolAtLocation(file);
    if (!module) return;

    for (const exported of this.#checker.getExportsOfModule(module)) {
      const isReExport = (exported.flags & SymbolFlags.Alias) !== 0;
      const symbol = isReExport ? this.#checker.getAliasedSymbol(exported) : exported;
      if (symbol.flags & SymbolFlags.Class) this.#exportedClasses.add(symbol);
    }
  }

  #read(type: TypeScript.Type): DeclaredValue {
    const isOptional = membersOf(type).some((member) => member.flags & this.compiler.TypeFlags.Undefined);
    const kinds = this.#nonNullMembersOf(type).map((member) => this.#kindOf(member));
    if (kinds.length === 0) return { kind: 'nothing', isOptional };

    const hasOneKind = new Set(kinds).size === 1;
    return { kind: hasOneKind ? kinds[0] : undefined, isOptional };
  }

  #readWithFields(type: TypeScript.Type): DeclaredValue {
    const value = this.#read(type);
    const members = this.#nonNullMembersOf(type);
    if (value.kind !== 'object' || members.length !== 1) return value;

    const object = members[0]!;
    const properties = object.getProperties();
    const allowsOtherFields = object.getStringIndexType() !== undefined;
    if (allowsOtherFields || properties.length === 0) return value;

    const fields = new Map<string, DeclaredValue>();
    for (const property of properties) fields.set(property.name, this.#read(this.#checker.getTypeOfSymbol(property)));
    return { ...value, fields };
  }

  #nonNullMembersOf(type: TypeScript.Type): TypeScript.Type[] {
    const { TypeFlags } = this.compiler;
    const nullish = TypeFlags.Undefined | TypeFlags.Null | TypeFlags.Void;
    return membersOf(type).filter((member) => !(member.flags & nullish));
  }

  #kindOf(type: TypeScript.Type): DeclaredValue['kind'] {
    const { TypeFlags, SymbolFlags } = this.compiler;
    if (type.flags & TypeFlags.StringLike) return 'string';
    if (type.flags & (TypeFlags.NumberLike | TypeFlags.BigIntLike)) return 'number';
    if (type.flags & TypeFlags.BooleanLike) return 'boolean';
    if (BYTE_CLASSES.has(type.symbol?.name ?? '')) return 'bytes';
    if (type.flags & TypeFlags.Any) return undefined;
    if (this.#checker.isArrayLikeType(type)) return 'array';

    // An object with methods, such as a `Date` or a `Map`, is not sent as its fields.
    const hasMethods = type.getProperties().some((property) => property.flags & SymbolFlags.Method);
    const isObject = (type.flags & TypeFlags.Object) !== 0;
    return isObject && !hasMethods ? 'object' : undefined;
  }
}

function membersOf(type: TypeScript.Type): TypeScript.Type[] {
  return type.isUnion() ? type.types : [type];
}
