import type ts from 'typescript';
import type { Compiler } from './compiler.js';
import { decoratorsOf, hasModifier, writtenTypeOf } from './syntax.js';
import { hasFlag, isForeign, isFunction, unionMembersOf } from './type-kinds.js';

const TRANSFORMER_DECORATORS = ['Type', 'Transform', 'Expose', 'Exclude'];
/** The checker's names for `#private` members and for members whose key is a symbol. JSON has neither. */
const HIDDEN_NAME = /^(__#|__@|#)/;

export interface FieldMember {
  readonly name: string;
  readonly type: ts.Type;
  readonly writtenType: string | undefined;
  /** A service need not send a private field or the value of an accessor. */
  readonly mayBeAbsent: boolean;
}

export interface Members {
  /** The members that hold data, in the order of their names. */
  readonly fields: readonly FieldMember[];
  /** Whether the type has methods or getters. */
  readonly hasBehaviour: boolean;
  readonly usesClassTransformer: boolean;
}

export function compareText(left: string, right: string): number {
  if (left === right) return 0;
  return left < right ? -1 : 1;
}

/** Sorts the members of an object type into its data and its behaviour. */
export function membersOfObject(compiler: Compiler, type: ts.Type): Members {
  const { checker, enums } = compiler;
  const { SyntaxKind } = enums;
  const fields: FieldMember[] = [];
  let hasBehaviour = false;
  let usesClassTransformer = false;

  for (const property of checker.getPropertiesOfType(type)) {
    const propertyType = checker.getTypeOfSymbol(property);
    const declarations = compiler.declarationsOf(property);
    // A mapped type such as `Omit` turns a getter into a field, so the declarations are asked and not the symbol.
    const hasSetter = declarations.some(({ kind }) => kind === SyntaxKind.SetAccessor);
    const isAccessor = hasSetter || declarations.some(({ kind }) => kind === SyntaxKind.GetAccessor);
    const isGetterOnly = isAccessor && !hasSetter;
    const isMethod = holdsOnlyFunctions(compiler, propertyType);
    if (isAccessor || isMethod) hasBehaviour = true;

    const decorators = declarations.flatMap((declaration) => decoratorsOf(compiler, declaration));
    if (decorators.some(({ name }) => TRANSFORMER_DECORATORS.includes(name))) usesClassTransformer = true;

    const isHidden = HIDDEN_NAME.test(property.escapedName as string) && !isQuoted(declarations);
    if (isMethod || isGetterOnly || isHidden) continue;

    const isPrivate = declarations.some(
      (node) => hasModifier(node, SyntaxKind.PrivateKeyword) || hasModifier(node, SyntaxKind.ProtectedKeyword),
    );
    fields.push({
      name: property.name,
      type: propertyType,
      writtenType: writtenTypeOf(declarations),
      mayBeAbsent: isPrivate || isAccessor,
    });
  }

  fields.sort((left, right) => compareText(left.name, right.name));
  return { fields, hasBehaviour, usesClassTransformer };
}

/** True for a value object whose `toJSON` gives text or a number, and for a subclass of `Map` or `Set`. */
export function hasOwnJsonForm(compiler: Compiler, type: ts.Type): boolean {
  const { checker, enums } = compiler;
  if (isForeign(compiler, type.getProperty('forEach'))) return true;

  const toJson = type.getProperty('toJSON');
  const [signature] = toJson
    ? checker.getSignaturesOfType(checker.getTypeOfSymbol(toJson), enums.SignatureKind.Call)
    : [];
  const { StringLike, NumberLike } = enums.TypeFlags;
  return signature !== undefined && hasFlag(checker.getReturnTypeOfSignature(signature), StringLike | NumberLike);
}

function holdsOnlyFunctions(compiler: Compiler, type: ts.Type): boolean {
  const { Undefined, Null } = compiler.enums.TypeFlags;
  const present = unionMembersOf(compiler, type).filter((member) => !hasFlag(member, Undefined | Null));
  return present.length > 0 && present.every((member) => isFunction(compiler, member));
}

/** A field such as `'#text'` only looks like a private one. */
function isQuoted(declarations: readonly ts.Declaration[]): boolean {
  return declarations.some((declaration) => /^['"]/.test((declaration as ts.NamedDeclaration).name?.getText() ?? ''));
}
