import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type TypeScript from 'typescript';

/** What TypeScript knows of a value, which the compiled code does not. */
export interface DeclaredValue {
  /** Undefined if it may be of several kinds. */
  readonly kind: 'nothing' | 'string' | 'number' | 'boolean' | 'bytes' | 'array' | 'object' | undefined;
  readonly isOptional: boolean;
  /** Of an object that has no others. */
  readonly fields?: ReadonlyMap<string, DeclaredValue>;
}

export interface DeclaredMethod {
  readonly parameters: readonly DeclaredValue[];
  /** Of its promise or observable. */
  readonly result: DeclaredValue | undefined;
}

export type DeclaredTypes = (className: string, method: string) => DeclaredMethod | undefined;

/** The project's own compiler, if it has one with a JavaScript API. */
function compilerFor(file: string): typeof TypeScript | undefined {
  try {
    const compiler = createRequire(resolve(file))('typescript') as Partial<typeof TypeScript>;
    return compiler.createProgram && (compiler as typeof TypeScript);
  } catch {
    return undefined;
  }
}

function valueReader({ TypeFlags, SymbolFlags }: typeof TypeScript, checker: TypeScript.TypeChecker) {
  function kindOf(type: TypeScript.Type): DeclaredValue['kind'] {
    if (type.flags & TypeFlags.StringLike) return 'string';
    if (type.flags & (TypeFlags.NumberLike | TypeFlags.BigIntLike)) return 'number';
    if (type.flags & TypeFlags.BooleanLike) return 'boolean';
    if (/^(Buffer|Uint8Array|Readable)$/.test(type.symbol?.name ?? '')) return 'bytes';
    if (checker.isArrayLikeType(type) && !(type.flags & TypeFlags.Any)) return 'array';
    // A `Date`, a `Map` and their like have methods, and are not written as their fields.
    const isData = !type.getProperties().some(({ flags }) => flags & SymbolFlags.Method);
    return type.flags & TypeFlags.Object && isData ? 'object' : undefined;
  }

  return function valueOf(type: TypeScript.Type, withFields = true): DeclaredValue {
    const all = type.isUnion() ? type.types : [type];
    const present = all.filter(({ flags }) => !(flags & (TypeFlags.Undefined | TypeFlags.Null | TypeFlags.Void)));
    const [kind = undefined, ...others] = present.length > 0 ? new Set(present.map(kindOf)) : ['nothing' as const];
    const isClosed = withFields && kind === 'object' && present.length === 1 && !present[0]!.getStringIndexType();
    const fields = isClosed ? present[0]!.getProperties() : [];
    return {
      kind: others.length > 0 ? undefined : kind,
      isOptional: all.some(({ flags }) => flags & TypeFlags.Undefined),
      fields:
        fields.length > 0
          ? new Map(fields.map((field) => [field.name, valueOf(checker.getTypeOfSymbol(field), false)]))
          : undefined,
    };
  };
}

/** Reads the `.d.ts` files beside the compiled ones. Without those or without TypeScript, it knows nothing. */
export function readDeclaredTypes(files: readonly string[]): DeclaredTypes {
  const roots = files
    .map((file) => resolve(file).replace(/\.([cm]?)js$/, '.d.$1ts'))
    .filter((file) => existsSync(file));
  const compiler = roots[0] && compilerFor(roots[0]);
  if (!compiler) return () => undefined;
  const options = {
    strict: true,
    target: compiler.ScriptTarget.ES2022,
    module: compiler.ModuleKind.Preserve,
    types: [],
  };
  const program = compiler.createProgram(roots, { ...options, lib: ['lib.es2022.d.ts'] });
  const checker = program.getTypeChecker();
  const valueOf = valueReader(compiler, checker);
  const exported = roots
    .flatMap((root) => checker.getSymbolAtLocation(program.getSourceFile(root)!) ?? [])
    .flatMap((module) => checker.getExportsOfModule(module))
    .map((symbol) => (symbol.flags & compiler.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol))
    .filter(({ flags }) => flags & compiler.SymbolFlags.Class);

  return (className, name) => {
    const [type, namesake] = new Set(exported.filter((symbol) => symbol.name === className));
    const method = type && !namesake ? checker.getDeclaredTypeOfSymbol(type).getProperty(name) : undefined;
    const [signature, overload] = method ? checker.getTypeOfSymbol(method).getCallSignatures() : [];
    if (!signature || overload) return undefined;
    const [result] = (signature.getReturnType() as TypeScript.TypeReference).typeArguments ?? [];
    return {
      parameters: signature.parameters.map((parameter) => valueOf(checker.getTypeOfSymbol(parameter))),
      result: result && valueOf(result, false),
    };
  };
}
