// The few things that only the syntax tells: decorators, modifiers, and where something is declared.
import type ts from 'typescript';
import type { Compiler } from './compiler.js';

export interface Decorator {
  /** The name under which it is exported, even if an import renames it. */
  readonly name: string;
  readonly args: readonly ts.Expression[];
  readonly node: ts.Decorator;
}

function modifiersOf(node: ts.Node): readonly ts.Node[] {
  return [...((node as { modifiers?: Iterable<ts.Node> }).modifiers ?? [])];
}

export function hasModifier(node: ts.Node, kind: ts.SyntaxKind): boolean {
  return modifiersOf(node).some((modifier) => modifier.kind === kind);
}

/** Follows imports and re-exports to the symbol that they stand for. */
export function originalSymbolOf({ checker, enums }: Compiler, symbol: ts.Symbol): ts.Symbol {
  return symbol.flags & enums.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

export function decoratorsOf(compiler: Compiler, node: ts.Node): Decorator[] {
  const { SyntaxKind } = compiler.enums;
  const decorators = modifiersOf(node).filter(({ kind }) => kind === SyntaxKind.Decorator) as ts.Decorator[];

  return decorators.map((decorator) => {
    const isCall = decorator.expression.kind === SyntaxKind.CallExpression;
    const call = decorator.expression as ts.CallExpression;
    const name = nameOfCallee(compiler, isCall ? call.expression : decorator.expression);
    return { name, args: isCall ? [...call.arguments] : [], node: decorator };
  });
}

function nameOfCallee(compiler: Compiler, callee: ts.Expression): string {
  const symbol = compiler.checker.getSymbolAtLocation(callee);
  const original = symbol && originalSymbolOf(compiler, symbol);
  const isResolved = original !== undefined && compiler.declarationsOf(original).length > 0;
  return isResolved ? original.name : callee.getText().split('.').at(-1)!;
}

/** Returns the classes of a file that have a decorator of this name, also those in a namespace or a function. */
export function classesWith(compiler: Compiler, file: ts.SourceFile, decoratorName: string): ts.ClassDeclaration[] {
  const classes: ts.ClassDeclaration[] = [];
  function visit(node: ts.Node): void {
    const isClass = node.kind === compiler.enums.SyntaxKind.ClassDeclaration;
    if (isClass && decoratorsOf(compiler, node).some(({ name }) => name === decoratorName)) {
      classes.push(node as ts.ClassDeclaration);
    }
    node.forEachChild(visit);
  }

  visit(file);
  return classes;
}

/** The type of a field, or the return type of a method, as the source text has it. */
export function writtenTypeOf(declarations: readonly ts.Declaration[]): string | undefined {
  return (declarations[0] as ts.PropertyDeclaration | undefined)?.type?.getText();
}

/** The file in which a symbol is first declared. A built-in type such as `string` has none. */
export function fileOf(compiler: Compiler, symbol: ts.Symbol | undefined): ts.SourceFile | undefined {
  return symbol && compiler.declarationsOf(symbol)[0]?.getSourceFile();
}
