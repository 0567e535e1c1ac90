import {
  BUILT_IN_TYPES,
  type Literal,
  type ObjectDescription,
  type TypeDescription,
} from '#feign/contract/client-types.js';
import type ts from 'typescript';
import { Refusal } from '../../cli/src/refusal.js';
import { type ClassImports, takeName } from './class-imports.js';
import type { Compiler } from './compiler.js';
import { listOf, unionOf } from './descriptions.js';
import { hasOwnJsonForm, membersOfObject } from './members.js';
import { findUnresolved, foreignNameOf, hasFlag, isForeign, isFunction, typeArgumentsOf } from './type-kinds.js';
import { inDeclaredOrder, nameOf } from './type-names.js';

/** A generic type can grow without end, as `Tree<T>` does if it holds a `Tree<T[]>`. Beyond this, it is not checked. */
const MOST_NESTED_USES = 5;
const MAX_DEPTH = 100;

/** JSON has a form of its own for each of these, which is not an object with their fields. */
const BUILT_IN_CLASSES = [
  'Array',
  'ReadonlyArray',
  'Map',
  'ReadonlyMap',
  'Set',
  'ReadonlySet',
  'Date',
  'Buffer',
  'Uint8Array',
];

/** Describes the types of one client class. Each type that has a name is described once. */
export class TypeDescriber {
  /** The descriptions that others refer to by name. */
  readonly types = new Map<string, TypeDescription>();
  readonly #names = new Map<ts.Type, string>();
  readonly #takenNames = new Set<string>(BUILT_IN_TYPES);
  /** The types that are being described, from the outermost to the innermost. */
  readonly #open: ts.Type[] = [];
  /** The keys that lead from the method's result to the innermost type. */
  readonly #path: string[] = [];
  /** The source text of the type of the latest field or method. */
  #writtenType = 'any';

  /** @param remark Is told of each part of a type that is not checked as the user may expect. */
  constructor(
    private readonly compiler: Compiler,
    private readonly imports: ClassImports,
    private readonly remark: (text: string) => void,
  ) {}

  /** @param writtenType The type in the source text. Errors quote it, since the checker turns `Missing | null` into `any`. */
  describe(type: ts.Type, writtenType?: string): TypeDescription {
    this.#writtenType = writtenType ?? this.#writtenType;
    const unresolved = findUnresolved(this.compiler, type);
    if (unresolved !== undefined) {
      const name = unresolved === 'any' ? this.#writtenType : unresolved;
      throw new Refusal(
        `the type ${name}${this.#location} cannot be resolved. Correct its import, or install its package`,
      );
    }

    const simple = this.#describeSimple(type);
    if (simple !== undefined) return simple;

    // A type without a name needs one after all if it refers to itself.
    const name = this.#names.get(type);
    if (name !== undefined) return name;
    if (this.#open.includes(type)) return this.#giveName(type, 'Recursive');
    if (this.#growsWithoutEnd(type)) return this.#leaveUnchecked(type, 'is nested without end');

    const ownName = nameOf(this.compiler, type);
    if (ownName !== undefined) this.#giveName(type, ownName);
    this.#open.push(type);
    const description = this.#describeComposite(type);
    this.#open.pop();

    // A name that stands for a built-in one, as that of a branded string does, would only make the file longer.
    const isBuiltIn = BUILT_IN_TYPES.some((builtIn) => builtIn === description);
    if (isBuiltIn) this.#names.delete(type);
    if (!this.#names.has(type)) return description;
    this.types.set(this.#names.get(type)!, description);
    return this.#names.get(type)!;
  }

  /** Forgets how far a description had got, after it has thrown. */
  reset(): void {
    this.#open.length = 0;
    this.#path.length = 0;
  }

  get #location(): string {
    return this.#path.length > 0 ? ` at '${this.#path.join('.').replaceAll('.[]', '[]')}'` : '';
  }

  #giveName(type: ts.Type, name: string): string {
    const freeName = takeName(name, this.#takenNames);
    this.#names.set(type, freeName);
    return freeName;
  }

  #growsWithoutEnd(type: ts.Type): boolean {
    const symbol = type.getSymbol();
    const isOwn = symbol !== undefined && !isForeign(this.compiler, symbol);
    const nestedUses = isOwn ? this.#open.filter((outer) => outer.getSymbol() === symbol).length : 0;
    const isGeneric = typeArgumentsOf(this.compiler, type).length > 0;
    return this.#open.length > MAX_DEPTH || (isGeneric && nestedUses >= MOST_NESTED_USES);
  }

  #leaveUnchecked(type: ts.Type, reason: string): TypeDescription {
    this.remark(
      `${this.compiler.checker.typeToString(type)}${this.#location} ${reason}, so the value is left as it is`,
    );
    return 'unknown';
  }

  #describeAt(key: string, type: ts.Type, writtenType?: string): TypeDescription {
    this.#path.push(key);
    const description = this.describe(type, writtenType);
    this.#path.pop();
    return description;
  }

  /** Returns undefined for a type that is made of others. */
  #describeSimple(type: ts.Type): TypeDescription | undefined {
    const { checker, enums } = this.compiler;
    const Flags = enums.TypeFlags;

    if (hasFlag(type, Flags.Any | Flags.Unknown)) return this.#leaveUnchecked(type, 'allows anything');
    if (hasFlag(type, Flags.Undefined | Flags.Void | Flags.Never)) return 'undefined';
    if (hasFlag(type, Flags.Null)) return 'null';
    if (hasFlag(type, Flags.String | Flags.TemplateLiteral | Flags.StringMapping)) return 'string';
    if (hasFlag(type, Flags.Number)) return 'number';
    if (hasFlag(type, Flags.Boolean)) return 'boolean';
    if (hasFlag(type, Flags.BigInt | Flags.BigIntLiteral)) return 'bigint';
    if (hasFlag(type, Flags.NonPrimitive)) return 'object';
    if (hasFlag(type, Flags.BooleanLiteral)) return { values: [checker.typeToString(type) === 'true'] };
    if (hasFlag(type, Flags.StringLiteral | Flags.NumberLiteral)) {
      return { values: [(type as ts.LiteralType).value as Literal] };
    }
    if (hasFlag(type, Flags.Union | Flags.Intersection)) return undefined;
    // This is an enum whose members are computed.
    if (hasFlag(type, Flags.Enum)) return 'number';
    if (!hasFlag(type, Flags.Object)) return this.#leaveUnchecked(type, 'is not known until the method is called');

    switch (foreignNameOf(this.compiler, type)) {
      case 'Date':
        return 'Date';
      case 'Buffer':
      case 'Uint8Array':
        return 'Buffer';
      case 'Object':
        return this.#leaveUnchecked(type, 'allows anything');
      default:
        return undefined;
    }
  }

  #describeComposite(type: ts.Type): TypeDescription {
    const { compiler } = this;
    const { checker, enums } = compiler;
    if (hasFlag(type, enums.TypeFlags.Union)) {
      const members = inDeclaredOrder(compiler, compiler.membersOf(type));
      return unionOf(members.map((member) => this.describe(member)));
    }

    if (hasFlag(type, enums.TypeFlags.Intersection)) {
      // In a branded type, such as `string & { __brand: 'Id' }`, only one member exists at run time.
      const realMember = compiler.membersOf(type).find((member) => this.#isNoRecord(member));
      return realMember ? this.describe(realMember) : this.#describeObject(type);
    }

    const [first, second] = typeArgumentsOf(compiler, type);
    if (checker.isTupleType(type)) return this.#describeTuple(type);
    switch (foreignNameOf(compiler, type)) {
      case 'Array':
      case 'ReadonlyArray':
        return listOf(this.#describeAt('[]', first!));
      case 'Set':
      case 'ReadonlySet':
        return { set: this.#describeAt('[]', first!) };
      case 'Map':
      case 'ReadonlyMap': {
        const map = this.#describeAt('*', second!);
        return this.#isNumber(first!) ? { map, keys: 'number' } : { map };
      }
    }

    const list = this.#findInheritedList(type);
    return list ? this.describe(list) : this.#describeObject(type);
  }

  /** Whether a value of this type is a single value or a list, and no object with fields. */
  #isNoRecord(type: ts.Type): boolean {
    const { checker, enums } = this.compiler;
    if (!hasFlag(type, enums.TypeFlags.Object | enums.TypeFlags.NonPrimitive)) return true;
    return checker.isTupleType(type) || BUILT_IN_CLASSES.includes(foreignNameOf(this.compiler, type) ?? '');
  }

  #isNumber(type: ts.Type): boolean {
    const { NumberLike, Union, Intersection } = this.compiler.enums.TypeFlags;
    if (hasFlag(type, Union)) return this.compiler.membersOf(type).every((member) => this.#isNumber(member));
    if (hasFlag(type, Intersection)) return this.compiler.membersOf(type).some((member) => this.#isNumber(member));
    return hasFlag(type, NumberLike);
  }

  /** For `interface Rows extends Array<Row>`, returns `Row[]`. */
  #findInheritedList(type: ts.Type): ts.Type | undefined {
    const { checker, enums } = this.compiler;
    const concat = checker.getPropertiesOfType(type).find(({ name }) => name === 'concat');
    const [signature] = concat
      ? checker.getSignaturesOfType(checker.getTypeOfSymbol(concat), enums.SignatureKind.Call)
      : [];
    const list = signature && checker.getReturnTypeOfSignature(signature);
    return list && checker.isArrayType(list) && isForeign(this.compiler, concat) ? list : undefined;
  }

  #describeTuple(type: ts.Type): TypeDescription {
    const flags = this.compiler.elementFlagsOf(type);
    const types = typeArgumentsOf(this.compiler, type).slice(0, flags.length);
    const items = types.map((item, index) => this.#describeAt(String(index), item));

    const restIndex = flags.findIndex((flag) => (flag & this.compiler.enums.ElementFlags.Variable) !== 0);
    if (restIndex < 0) return { tuple: items };
    return { tuple: items.slice(0, restIndex), rest: unionOf(items.slice(restIndex)) };
  }

  #describeObject(type: ts.Type): TypeDescription {
    const { compiler } = this;
    if (isFunction(compiler, type)) return this.#leaveUnchecked(type, 'is a function');

    const { fields, hasBehaviour, usesClassTransformer } = membersOfObject(compiler, type);
    const symbol = this.#classOrInterfaceOf(type);
    if (hasBehaviour && isForeign(compiler, symbol)) {
      return this.#leaveUnchecked(type, 'has methods, and comes from a package');
    }
    if (hasOwnJsonForm(compiler, type)) return this.#leaveUnchecked(type, 'is not sent as an object with its fields');
    if (usesClassTransformer) {
      this.remark(
        `${compiler.checker.typeToString(type)} has decorators of class-transformer, which are not applied. To apply them, use @Returns`,
      );
    }

    const indexes = compiler.indexesOf(type);
    const isClass = symbol !== undefined && (symbol.flags & compiler.enums.SymbolFlags.Class) !== 0;
    const isEmptyLiteral = fields.length === 0 && indexes.length === 0 && !symbol;
    if (isEmptyLiteral) return this.#leaveUnchecked(type, 'allows anything');

    const description: { -readonly [Key in keyof ObjectDescription]: ObjectDescription[Key] } = {};
    if (isClass && hasBehaviour) {
      description.class = this.imports.importOf(symbol, nameOf(compiler, type)?.split('<')[0] ?? 'Class');
    }

    // A key such as `x-${string}` says nothing about the other keys. It counts only if the type has no others.
    const { String, Number } = compiler.enums.TypeFlags;
    const onlyIndex = fields.length === 0 && indexes.length === 1 ? indexes[0] : undefined;
    const index = indexes.find(({ key }) => hasFlag(key, String | Number)) ?? onlyIndex;
    if (fields.length > 0 || !index) {
      const entries = fields.map(({ name, type: fieldType, writtenType, mayBeAbsent }) => {
        const field = this.#describeAt(name, fieldType, writtenType);
        return [name, mayBeAbsent ? unionOf([field, 'undefined']) : field] as const;
      });
      description.fields = Object.fromEntries(entries);
    }
    if (index) description.record = this.#describeAt('*', index.value);
    return description;
  }

  /** For an intersection such as `Money & { note: string }`, it is the first member that is a class. */
  #classOrInterfaceOf(type: ts.Type): ts.Symbol | undefined {
    const { SymbolFlags, TypeFlags } = this.compiler.enums;
    if (hasFlag(type, TypeFlags.Intersection)) {
      const symbols = this.compiler.membersOf(type).map((member) => member.getSymbol());
      return symbols.find((symbol) => symbol !== undefined && (symbol.flags & SymbolFlags.Class) !== 0);
    }

    const symbol = type.getSymbol();
    return symbol && symbol.flags & (SymbolFlags.Class | SymbolFlags.Interface) ? symbol : undefined;
  }
}
