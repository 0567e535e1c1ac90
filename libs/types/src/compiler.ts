import type ts from 'typescript';

/** The questions that TypeScript 5, 6 and 7 answer under the same names. */
export type Checker = Pick<
  ts.TypeChecker,
  | 'getAliasedSymbol'
  | 'getDeclaredTypeOfSymbol'
  | 'getExportsOfModule'
  | 'getPropertiesOfType'
  | 'getReturnTypeOfSignature'
  | 'getSignaturesOfType'
  | 'getSymbolAtLocation'
  | 'getTypeArguments'
  | 'getTypeAtLocation'
  | 'getTypeOfSymbol'
  | 'isArrayType'
  | 'isTupleType'
  | 'typeToString'
>;

/** The numbers behind these names differ from one release of TypeScript to the next. */
export type Enums = Pick<
  typeof ts,
  'ElementFlags' | 'ObjectFlags' | 'SignatureKind' | 'SymbolFlags' | 'SyntaxKind' | 'TypeFlags'
>;

/**
 * A user's project, as that project's own TypeScript sees it. All that differs between the releases of TypeScript is
 * behind this interface. Types, symbols and nodes have the types of TypeScript 6, whichever release made them.
 */
export interface Compiler {
  readonly checker: Checker;
  readonly enums: Enums;
  /** The project's own source files, without declaration files and packages. */
  readonly fileNames: readonly string[];
  sourceFileOf(fileName: string): ts.SourceFile;
  declarationsOf(symbol: ts.Symbol): readonly ts.Declaration[];
  /** The alias by which a type was named, with its arguments. */
  aliasOf(type: ts.Type): { readonly symbol: ts.Symbol; readonly args: readonly ts.Type[] } | undefined;
  /** The members of a union or an intersection. */
  membersOf(type: ts.Type): readonly ts.Type[];
  elementFlagsOf(tuple: ts.Type): readonly ts.ElementFlags[];
  /** The types of the keys and the values of each index signature. */
  indexesOf(type: ts.Type): readonly { readonly key: ts.Type; readonly value: ts.Type }[];
  /** Whether the type is what the checker puts in place of one that it cannot find. */
  isUnresolved(type: ts.Type): boolean;
  close(): void;
}

/** Without this option, the checker drops `null` and `undefined` from each type, though the service still sends them. */
export const REQUIRED_OPTIONS = { strictNullChecks: true };

const DECLARATION_FILE = /\.d(\.\w+)?\.[cm]?ts$/;

export function isOwnFile(fileName: string): boolean {
  return !fileName.includes('/node_modules/') && !DECLARATION_FILE.test(fileName);
}
