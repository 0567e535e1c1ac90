import { filterByDirection, intersectionOf, type Schema } from '../schema.js';
import type { Report } from './finding.js';

const MAX_ALTERNATIVES = 200;
const MAX_PATH_CHARS = 200;

/** The internals of a zod 4 schema that the comparison reads. */
interface ZodSchema {
  readonly _zod: {
    /** This is set if the value may be missing from the input. */
    readonly optin?: string;
    /** An enum or a literal allows only these values. */
    readonly values?: ReadonlySet<unknown>;
    /** A lazy schema has its inner schema here, and not in `def`. */
    readonly innerType?: ZodSchema;
    readonly def: ZodDefinition;
  };
}

interface ZodDefinition {
  readonly type: string;
  readonly coerce?: boolean;
  /** An object has a `shape`, an array an `element`, and a record a `valueType`. */
  readonly shape?: Record<string, ZodSchema>;
  readonly element?: ZodSchema;
  readonly valueType?: ZodSchema;
  /** A wrapper such as `optional` has an `innerType`, a pipe an `in`, and an intersection a `left` and a `right`. */
  readonly innerType?: ZodSchema;
  readonly in?: ZodSchema;
  readonly left?: ZodSchema;
  readonly right?: ZodSchema;
}

/** Says which value of a response is being compared. */
interface Position {
  /** The path is written like `items[].name`. It is empty for the whole body. */
  readonly path: string;
  /** Says where the description declares the value. */
  readonly pointer: string;
  /** The zod schema of the value is wrapped in `nullable`. */
  readonly acceptsNull?: boolean;
}

/** Maps each type of zod to the kinds of described value that it accepts. Other types of zod are not compared. */
const ACCEPTED_KINDS: Readonly<Record<string, readonly string[]>> = {
  string: ['string', 'binary'],
  enum: ['string', 'number'],
  literal: ['string', 'number', 'boolean'],
  record: ['object'],
  number: ['number', 'int64'],
  boolean: ['boolean'],
  array: ['array'],
  object: ['object'],
};

export function isZodSchema(value: unknown): value is ZodSchema {
  const candidate = value as Partial<ZodSchema> | undefined;
  return candidate?._zod?.def !== undefined;
}

/** Reports where a zod schema requires more of one response than the description promises. */
export class ZodComparison {
  /** Holds the pairs that were already compared, so that recursive schemas come to an end. */
  readonly #compared = new Map<ZodSchema, Set<Schema>>();

  constructor(private readonly report: Report) {}

  compare(zod: ZodSchema, described: Schema, pointer: string): void {
    this.#compareValue(zod, described, { path: '', pointer });
  }

  #compareValue(zod: ZodSchema, described: Schema, position: Position): void {
    const { def, values } = zod._zod;
    // The limit on the path ends deep recursion.
    if (position.path.length > MAX_PATH_CHARS) return;

    // A `catch` accepts any value, and a literal with `null` is not compared.
    const isNullLiteral = def.type === 'literal' && values?.has(null);
    if (isNullLiteral || def.type === 'catch') return;

    const comparedWith = this.#compared.get(zod) ?? new Set<Schema>();
    if (comparedWith.has(described)) return;
    comparedWith.add(described);
    this.#compared.set(zod, comparedWith);

    const acceptsNull = position.acceptsNull || def.type === 'nullable';
    for (const inner of innerSchemasOf(zod)) this.#compareValue(inner, described, { ...position, acceptsNull });

    const acceptedKinds = ACCEPTED_KINDS[def.type];
    if (!acceptedKinds || def.coerce) return;

    for (const parts of alternativesOf(described)) {
      const kinds = parts.map(valueKindOf).filter((kind) => kind !== 'unknown');
      const isAccepted = kinds.length === 0 || kinds.some((kind) => acceptedKinds.includes(kind));
      const isAcceptedNull = position.acceptsNull && kinds.includes('null');

      if (isAccepted) {
        this.#compareContents(zod, parts, position);
      } else if (!isAcceptedNull) {
        const message = `@Returns needs ${labelOf(position)} to be of the type ${def.type}, but it may be ${kinds[0]}`;
        this.report('error', message, position.pointer);
      }
    }
  }

  /** Compares what is within a value whose kind fits. All of the `parts` describe that value. */
  #compareContents(zod: ZodSchema, parts: readonly Schema[], position: Position): void {
    const { def, values } = zod._zod;
    const itemPosition = { path: `${position.path}[]`, pointer: position.pointer };

    if (values) {
      this.#compareLiterals(values, parts, position);
    } else if (def.valueType) {
      const objects = parts.filter((part) => part.kind === 'object');
      const rests = objects.map((object) => object.rest).filter((rest) => rest !== undefined);
      this.#compareValue(def.valueType, intersectionOf(rests), itemPosition);
    } else if (def.element) {
      const arrays = parts.filter((part) => part.kind === 'array');
      const items = arrays.map((array) => array.items);
      this.#compareValue(def.element, intersectionOf(items), itemPosition);
    } else {
      this.#compareProperties(def.shape ?? {}, parts, position);
    }
  }

  #compareLiterals(acceptedValues: ReadonlySet<unknown>, parts: readonly Schema[], position: Position): void {
    const literals = parts.filter((part) => part.kind === 'literal');
    const values = new Set(literals.map((literal) => literal.value));
    // With no literal, there is nothing to compare. With several, no value fits all the parts, so this alternative
    // never occurs.
    if (values.size !== 1) return;

    const [value] = values;
    if (!acceptedValues.has(value)) {
      this.report('error', `@Returns refuses the value '${value}' of ${labelOf(position)}`, position.pointer);
    }
  }

  #compareProperties(shape: Record<string, ZodSchema>, parts: readonly Schema[], position: Position): void {
    const allProperties = parts.filter((part) => part.kind === 'object').flatMap((object) => object.properties);
    const properties = filterByDirection(allProperties, 'response');
    // springdoc marks a property as required only if it has a validation annotation. So if no property is marked, they
    // may all be present anyway, and a needed one gives only a warning.
    const marksNoneAsRequired = !properties.some((property) => property.isRequired);

    for (const [name, zod] of Object.entries(shape)) {
      const path = position.path === '' ? name : `${position.path}.${name}`;
      const mayBeMissing = zod._zod.optin !== undefined;
      const isNeeded = !mayBeMissing;

      const declarations = properties.filter((property) => property.name === name);
      if (declarations.length === 0) {
        if (isNeeded) {
          this.report('error', `@Returns needs '${path}', which the description does not have`, position.pointer);
        }
        continue;
      }

      const { pointer } = declarations[0]!;
      const isPromised = declarations.some((declaration) => declaration.isRequired);
      if (isNeeded && marksNoneAsRequired) {
        const message = '@Returns needs fields of an object for which the description marks none as required';
        this.report('warning', message, position.pointer);
      } else if (isNeeded && !isPromised) {
        this.report('error', `@Returns needs '${path}', which the description makes optional`, pointer);
      }

      const described = intersectionOf(declarations.map((declaration) => declaration.schema));
      this.#compareValue(zod, described, { path, pointer });
    }
  }
}

/** Returns the schemas to which a zod schema passes the same value. */
function innerSchemasOf(zod: ZodSchema): ZodSchema[] {
  const { def } = zod._zod;
  const wrapped = zod._zod.innerType ?? def.innerType ?? def.in;
  return [wrapped, def.left, def.right].filter((inner) => inner !== undefined);
}

/** Returns the shapes that a value may have, each as schemas that all apply. `A & (B | C)` gives `[[A, B], [A, C]]`. */
function alternativesOf(schema: Schema): Schema[][] {
  if (schema.kind === 'ref') return alternativesOf(schema.target.schema);
  if (schema.kind === 'union') return schema.members.flatMap(alternativesOf);
  if (schema.kind !== 'intersection') return [[schema]];

  const [first, ...others] = schema.members.map(alternativesOf);
  let alternatives = first!;
  for (const other of others) alternatives = combine(alternatives, other).slice(0, MAX_ALTERNATIVES);
  return alternatives;
}

function combine(lefts: readonly Schema[][], rights: readonly Schema[][]): Schema[][] {
  const combinations: Schema[][] = [];
  for (const left of lefts) {
    for (const right of rights) combinations.push([...left, ...right]);
  }
  return combinations;
}

function valueKindOf(schema: Schema): string {
  return schema.kind === 'literal' ? typeof schema.value : schema.kind;
}

function labelOf({ path }: Position): string {
  return path === '' ? 'the reply' : `'${path}'`;
}
