// The names and the order of types. Neither may depend on the release of TypeScript, or on what it has checked before.
import type ts from 'typescript';
import type { Compiler } from './compiler.js';
import { compareText } from './members.js';
import { hasFlag, isForeign, typeArgumentsOf } from './type-kinds.js';

/** These are described where they are used, so their names are of no use. */
const CONTAINERS = ['Array', 'ReadonlyArray', 'Map', 'ReadonlyMap', 'Set', 'ReadonlySet'];
const PLAIN_NAME = /^[\w$]+$/;

/** Returns a name such as `User` or `Page<User>`, or undefined for a type that has none of its own. */
export function nameOf(compiler: Compiler, type: ts.Type): string | undefined {
  const { SymbolFlags } = compiler.enums;
  const alias = compiler.aliasOf(type);
  // `Partial<User>` and the inner types of a schema library make poor names.
  if (alias && !isForeign(compiler, alias.symbol)) return withArguments(compiler, alias.symbol.name, alias.args);

  const symbol = type.getSymbol();
  const isNamed =
    symbol !== undefined && (symbol.flags & (SymbolFlags.Class | SymbolFlags.Interface | SymbolFlags.Enum)) !== 0;
  if (!isNamed || (isForeign(compiler, symbol) && CONTAINERS.includes(symbol.name))) return undefined;

  // The symbol of `export default class Money` is named `default`.
  const [declaration] = compiler.declarationsOf(symbol) as readonly ts.ClassDeclaration[];
  const parameterCount = declaration?.typeParameters?.length ?? 0;
  const args = typeArgumentsOf(compiler, type).slice(0, parameterCount);
  return withArguments(compiler, declaration?.name?.getText() ?? 'Anonymous', args);
}

function withArguments({ checker }: Compiler, name: string, args: readonly ts.Type[]): string {
  if (args.length === 0) return name;
  const texts = args.map((argument) => checker.typeToString(argument));
  return `${name}<${texts.map((text) => (PLAIN_NAME.test(text) ? text : '_')).join(', ')}>`;
}

/**
 * The checker does not keep the order in which a union was written. This puts its single values first, and then its
 * other members in the order in which they are declared.
 */
export function inDeclaredOrder(compiler: Compiler, members: readonly ts.Type[]): ts.Type[] {
  const { checker, enums } = compiler;
  const places = members.map((type) => {
    const symbol = type.getSymbol() ?? compiler.aliasOf(type)?.symbol;
    const isOwnObject = hasFlag(type, enums.TypeFlags.Object) && symbol !== undefined && !isForeign(compiler, symbol);
    const [declaration] = isOwnObject ? compiler.declarationsOf(symbol) : [];
    return {
      type,
      isSingleValue: !hasFlag(type, enums.TypeFlags.Object | enums.TypeFlags.Intersection),
      file: declaration?.getSourceFile().fileName ?? '',
      position: declaration?.pos ?? 0,
      text: checker.typeToString(type),
    };
  });

  places.sort((left, right) => {
    if (left.isSingleValue !== right.isSingleValue) return left.isSingleValue ? -1 : 1;
    if (left.file !== right.file) return compareText(left.file, right.file);
    return left.position - right.position || compareText(left.text, right.text);
  });
  return places.map(({ type }) => type);
}
