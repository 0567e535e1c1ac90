import { mediaTypeOf } from '../http/media-type.js';
import { applyEdits, type Draft, editsOf } from './declarations.js';
import type { Class, Contract, MethodMetadata, ParameterMetadata } from './metadata.js';
import { readNestClass, readNestMethod, warnOfEnhancers } from './nest-routes.js';
import { joinTemplates } from './paths.js';

/** A class and its parents, the furthest first. */
export function lineage(type: Class): Class[] {
  const parent = Object.getPrototypeOf(type) as Class;
  return parent.prototype ? [...lineage(parent), type] : [type];
}

/** The methods written in this very class. */
export function ownMethods(type: Class): [name: string, method: (...args: unknown[]) => unknown][] {
  return Object.entries(Object.getOwnPropertyDescriptors(type.prototype as object))
    .filter(([name, { value }]) => name !== 'constructor' && typeof value === 'function')
    .map(([name, { value }]) => [name, value as () => unknown]);
}

/** The names of all of a class's methods. */
export const methodsOf = (type: Class): string[] =>
  lineage(type).flatMap((level) => ownMethods(level).map(([name]) => name));

const emptyDraft = (): Draft => ({ headers: [], parameters: [], problems: [], warnings: [], formats: [], query: [] });
const isBlank = (draft: Draft): boolean => Object.values(draft).every((value) => Array.isArray(value) && !value.length);

/** Lays a nearer declaration over a further one. */
function overlay(far: Draft, near: Draft): Draft {
  const headers = new Set(near.headers.map(([name]) => name.toLowerCase()));
  const indexes = new Set(near.parameters.map(({ index }) => index));
  return {
    ...far,
    ...near,
    headers: [...far.headers.filter(([name]) => !headers.has(name.toLowerCase())), ...near.headers],
    parameters: [...far.parameters.filter(({ index }) => !indexes.has(index)), ...near.parameters],
    problems: [...far.problems, ...near.problems],
    warnings: [...far.warnings, ...near.warnings],
    formats: [...far.formats, ...near.formats],
    query: [...far.query, ...near.query],
    ...(far.throws && near.throws && { throws: { ...far.throws, ...near.throws } }),
  };
}

function readReturnType(draft: Draft, type: Class, name: string): void {
  const returned = Reflect.getMetadata('design:returntype', type.prototype as object, name) as Class | undefined;
  if (draft.observable && returned?.name === 'Promise')
    draft.problems.push('it is marked @AsObservable(), but returns a Promise.');
  if (draft.stream || draft.observable || returned?.name === 'Promise') return;
  if (returned === undefined) {
    draft.isUntyped = true;
  } else if ('subscribe' in Object(returned.prototype)) {
    draft.observable = true;
  } else if (returned.name === 'Object' || returned.name === 'Function') {
    draft.problems.push(
      'its return type is not known to be Promise or Observable. ' +
        "`import type { Observable }` erases the type: write `import { Observable } from 'rxjs'`, or add @AsObservable().",
    );
  } else {
    draft.problems.push(`it returns ${returned.name}. Declare Promise<T> or Observable<T>.`);
  }
}

/** Gives each parameter its format. One that has nothing but a format is the body. */
function withFormats(parameters: ParameterMetadata[], formats: Draft['formats']): ParameterMetadata[] {
  const bare = formats.filter(({ index }) => !parameters.some((parameter) => parameter.index === index));
  return [...parameters, ...bare.map(({ index }) => ({ index, kind: 'body' as const }))].map((parameter) => {
    const format = formats.findLast(({ index }) => index === parameter.index)?.format;
    return format ? { ...parameter, format } : parameter;
  });
}

function finish(name: string, shared: Draft, own: Draft, type: Class): MethodMetadata {
  const merged = overlay({ ...shared, keepsContentType: undefined }, { impliedVerb: '', ...own });
  readReturnType(merged, type, name);
  const { query, impliedVerb = '', verb = impliedVerb, queryJoinsForm, formats, ...draft } = merged;
  const path = [own.path ?? '', ...query.map((pair) => `?${pair}`)].reduce(joinTemplates, shared.path ?? '');
  const isForm =
    queryJoinsForm &&
    draft.headers.some(([key, value]) => /^content-type$/i.test(key) && mediaTypeOf(value).kind === 'form');
  const parameters = withFormats(draft.parameters, formats).map((each): ParameterMetadata =>
    isForm && each.kind === 'query' && verb !== 'GET'
      ? { ...each, kind: each.name === undefined ? 'body' : 'field' }
      : each,
  );
  return { ...draft, name, verb, path, parameters };
}

/** Reads the decorators of Nest, of this package, and of its `/openfeign`, `/spring` and `/jaxrs` entry points. */
export class DefaultContract implements Contract {
  parse(type: Class): MethodMetadata[] {
    let shared = emptyDraft();
    const drafts = new Map<string, Draft>();
    for (const level of lineage(type)) {
      const ofClass = emptyDraft();
      readNestClass(ofClass, level);
      applyEdits(ofClass, editsOf(level));
      if (level === type) warnOfEnhancers(ofClass, level);
      shared = overlay(shared, ofClass);

      for (const [name, method] of ownMethods(level)) {
        const draft = emptyDraft();
        readNestMethod(draft, level, name, method);
        applyEdits(draft, editsOf(level.prototype as object, name));
        if (level === type && !isBlank(draft)) warnOfEnhancers(draft, method);
        const inherited = drafts.get(name);
        // An override with a verb starts anew, one with other decorators refines, and one with none is ordinary code.
        if (isBlank(draft)) drafts.delete(name);
        else drafts.set(name, inherited && !draft.verb && !draft.impliedVerb ? overlay(inherited, draft) : draft);
      }
    }

    return [...drafts].map(([name, own]) => finish(name, shared, own, type));
  }
}
