import { filterByDirection, intersectionOf, type Schema } from '../schema.js';
import type { Report } from './finding.js';

/** What zod 4 tells of a schema. */
interface Zod {
  readonly _zod: {
    readonly optin?: string;
    /** Of an enum or a literal. */
    readonly values?: ReadonlySet<unknown>;
    readonly innerType?: Zod;
    readonly def: { type: string; shape?: Record<string, Zod>; coerce?: boolean } & Partial<
      Record<'element' | 'valueType' | 'innerType' | 'in' | 'left' | 'right', Zod>
    >;
  };
}

export const isZod = (value: unknown): value is Zod => !!(value as Partial<Zod> | undefined)?._zod?.def;

/** The description's kinds that each of zod's takes. */
const TAKES: Readonly<Record<string, readonly string[]>> = {
  string: ['string', 'binary'],
  enum: ['string', 'number'],
  literal: ['string', 'number', 'boolean'],
  record: ['object'],
  number: ['number', 'int64'],
  boolean: ['boolean'],
  array: ['array'],
  object: ['object'],
};

/** The shapes that a value may have, each a list of schemas that all hold. */
function alternativesOf(schema: Schema): Schema[][] {
  if (schema.kind === 'ref') return alternativesOf(schema.target.schema);
  if (schema.kind === 'union') return schema.members.flatMap(alternativesOf);
  if (schema.kind !== 'intersection') return [[schema]];
  return schema.members
    .map(alternativesOf)
    .reduce((all, next) => all.flatMap((left) => next.map((right) => [...left, ...right])).slice(0, 200));
}

/** Reports what a zod schema needs of a reply, and the description does not promise. */
export function checkReply(root: Zod, promised: Schema, rootPlace: string, report: Report): void {
  const seen = new Map<Zod, Set<Schema>>();

  function visit(zod: Zod, schema: Schema, path: string, place: string, takesNull = false): void {
    const { def, innerType = def.innerType ?? def.in } = zod._zod;
    if (def.type === 'literal' && zod._zod.values?.has(null)) return;
    if (seen.get(zod)?.has(schema) || def.type === 'catch' || path.length > 200) return;
    seen.set(zod, (seen.get(zod) ?? new Set<Schema>()).add(schema));
    for (const part of [innerType, def.left, def.right])
      if (part) visit(part, schema, path, place, takesNull || def.type === 'nullable');
    const takes = TAKES[def.type];
    if (!takes || def.coerce) return;

    const subject = path === '' ? 'the reply' : `'${path}'`;
    for (const parts of alternativesOf(schema)) {
      const kinds = parts
        .map((part) => (part.kind === 'literal' ? typeof part.value : part.kind))
        .filter((kind) => kind !== 'unknown');
      if (kinds.length > 0 && !kinds.some((kind) => takes.includes(kind))) {
        if (!(takesNull && kinds.includes('null')))
          report('error', `@Returns needs ${subject} to be of the type ${def.type}, but it may be ${kinds[0]}`, place);
      } else if (zod._zod.values) {
        // Of an intersection, only the values that all of its parts have can come.
        const [value, other] = new Set(parts.flatMap((part) => (part.kind === 'literal' ? [part.value] : [])));
        if (value !== undefined && other === undefined && !zod._zod.values.has(value))
          report('error', `@Returns refuses the value '${value}' of ${subject}`, place);
      } else if (def.valueType) {
        const rests = parts.flatMap((part) => (part.kind === 'object' ? (part.rest ?? []) : []));
        visit(def.valueType, intersectionOf(rests), `${path}[]`, place);
      } else if (def.element) {
        visit(
          def.element,
          intersectionOf(parts.flatMap((part) => (part.kind === 'array' ? part.items : []))),
          `${path}[]`,
          place,
        );
      } else {
        visitFields(def.shape ?? {}, parts, path, place);
      }
    }
  }

  function visitFields(shape: Record<string, Zod>, parts: readonly Schema[], path: string, place: string): void {
    const properties = filterByDirection(
      parts.flatMap((part) => (part.kind === 'object' ? part.properties : [])),
      'response',
    );
    // springdoc marks no field unless it has a validation annotation.
    const isUnmarked = properties.length > 0 && !properties.some(({ isRequired }) => isRequired);
    for (const [name, field] of Object.entries(shape)) {
      const own = properties.filter((property) => property.name === name);
      const full = path === '' ? name : `${path}.${name}`;
      if (field._zod.optin === undefined && isUnmarked && own.length > 0) {
        report('warning', '@Returns needs fields of an object for which the description marks none as required', place);
      } else if (field._zod.optin === undefined && !own.some(({ isRequired }) => isRequired)) {
        report(
          'error',
          `@Returns needs '${full}', which the description ${own.length > 0 ? 'makes optional' : 'does not have'}`,
          own[0]?.pointer ?? place,
        );
      }
      if (own.length > 0) visit(field, intersectionOf(own.map(({ schema }) => schema)), full, own[0]!.pointer);
    }
  }

  visit(root, promised, '', rootPlace);
}
