// Recognises the types that have a meaning of their own, such as `Date` and `Promise`.
import type ts from 'typescript';
import { type Compiler, isOwnFile } from './compiler.js';
import { fileOf } from './syntax.js';

export function hasFlag(type: ts.Type, flags: number): boolean {
  return (type.flags & flags) !== 0;
}

/** Whether a symbol comes from TypeScript itself, from a package or from a declaration file. */
export function isForeign(compiler: Compiler, symbol: ts.Symbol | undefined): boolean {
  const file = fileOf(compiler, symbol);
  return file !== undefined && !isOwnFile(file.fileName);
}

/** The name of a foreign class or interface. A project's own `Map` or `Date` is not the built-in one, and has none. */
export function foreignNameOf(compiler: Compiler, type: ts.Type): string | undefined {
  const symbol = type.getSymbol();
  return isForeign(compiler, symbol) ? symbol!.name : undefined;
}

/** Returns `[User]` for `Promise<User>`, and nothing for a type that is not generic. */
export function typeArgumentsOf({ checker, enums }: Compiler, type: ts.Type): readonly ts.Type[] {
  if (!hasFlag(type, enums.TypeFlags.Object)) return [];
  const isReference = ((type as ts.ObjectType).objectFlags & enums.ObjectFlags.Reference) !== 0;
  return isReference ? checker.getTypeArguments(type as ts.TypeReference) : [];
}

export function isFunction({ checker, enums }: Compiler, type: ts.Type): boolean {
  return checker.getSignaturesOfType(type, enums.SignatureKind.Call).length > 0;
}

/** Returns the members of a union. Any other type is its own only member. */
export function unionMembersOf(compiler: Compiler, type: ts.Type): readonly ts.Type[] {
  return hasFlag(type, compiler.enums.TypeFlags.Union) ? compiler.membersOf(type) : [type];
}

/**
 * Returns the text of a type that cannot be resolved, if this type is one or is made from one. A class that extends an
 * unresolved class, or a `Partial` of one, would otherwise seem to have no fields.
 */
export function findUnresolved(compiler: Compiler, type: ts.Type): string | undefined {
  const { checker } = compiler;
  const parts = [type, ...(compiler.aliasOf(type)?.args ?? [])];
  const unresolved = parts.find((part) => compiler.isUnresolved(part));
  if (unresolved) return checker.typeToString(unresolved);

  const symbol = type.getSymbol();
  // A package's own imports are not the user's to correct.
  const isFromPackage = fileOf(compiler, symbol)?.fileName.includes('/node_modules/') ?? false;
  if (!symbol || isFromPackage) return undefined;
  for (const base of baseExpressionsOf(compiler, symbol)) {
    const baseType = checker.getTypeAtLocation(base);
    const problem = compiler.isUnresolved(baseType) ? base.getText() : undefined;
    if (problem) return problem;
    if (baseType.getSymbol() === symbol) continue;

    const inherited = findUnresolved(compiler, baseType);
    if (inherited) return inherited;
  }
  return undefined;
}

function baseExpressionsOf(compiler: Compiler, symbol: ts.Symbol): ts.Node[] {
  const declarations = compiler.declarationsOf(symbol) as readonly ts.InterfaceDeclaration[];
  const clauses = declarations.flatMap(({ heritageClauses }) => [...(heritageClauses ?? [])]);
  const extensions = clauses.filter(({ token }) => token === compiler.enums.SyntaxKind.ExtendsKeyword);
  return extensions.flatMap(({ types }) => [...types]);
}
