import { mediaTypeOf } from '../http/media-type.js';
import { applyEdits, declaresHeader, type Draft, editsOf } from './declarations.js';
import type { Class, Contract, MethodMetadata, ParameterMetadata } from './metadata.js';
import { readNestClass, readNestMethod, warnOfEnhancers } from './nest-routes.js';
import { joinTemplates } from './paths.js';
import { readReturnType } from './return-type.js';
import { applyDeclaredType, clientTypesOf } from './typed.js';

type Method = (...args: unknown[]) => unknown;

/** Returns a class and its ancestors, starting with the base class. */
export function lineage(type: Class): Class[] {
  const parent = Object.getPrototypeOf(type) as Class;
  return parent.prototype ? [...lineage(parent), type] : [type];
}

/** Returns the methods that a class defines itself, without those that it inherits. */
export function ownMethods(type: Class): [name: string, method: Method][] {
  const methods: [string, Method][] = [];
  for (const name of Object.getOwnPropertyNames(type.prototype)) {
    // The value is taken from the descriptor, so that no getter runs.
    const value: unknown = Object.getOwnPropertyDescriptor(type.prototype, name)!.value;
    if (name !== 'constructor' && typeof value === 'function') methods.push([name, value as Method]);
  }
  return methods;
}

const methodNamesByClass = new WeakMap<Class, readonly string[]>();

/** Returns the names of a class's methods, including those that it inherits. */
export function methodsOf(type: Class): readonly string[] {
  let names = methodNamesByClass.get(type);
  if (!names) {
    const methods = lineage(type).flatMap(ownMethods);
    names = methods.map(([name]) => name);
    methodNamesByClass.set(type, names);
  }
  return names;
}

/** Reads the decorators of Nest, of this package, and of its `/openfeign`, `/spring` and `/jaxrs` entry points. */
export class DefaultContract implements Contract {
  parse(type: Class): MethodMetadata[] {
    let classDraft = emptyDraft();
    const methodDrafts = new Map<string, Draft>();

    for (const declaringClass of lineage(type)) {
      // An ancestor's guards and interceptors may be meant for a controller that `@Serves` the ancestor.
      // So only those of the client class itself get a warning.
      const isClientClass = declaringClass === type;

      const ownClassDraft = readClass(declaringClass);
      if (isClientClass) warnOfEnhancers(ownClassDraft, declaringClass);
      classDraft = mergeDrafts(classDraft, ownClassDraft);

      for (const [name, method] of ownMethods(declaringClass)) {
        const draft = readMethod(declaringClass, name, method);
        if (isEmpty(draft)) {
          // A method without decorators is ordinary code, even if it overrides a remote method.
          methodDrafts.delete(name);
          continue;
        }

        if (isClientClass) warnOfEnhancers(draft, method);
        methodDrafts.set(name, applyOverride(methodDrafts.get(name), draft));
      }
    }

    // A method takes all that its class declares, except for these two properties.
    const classDefaults: Draft = { ...classDraft, keepsContentType: undefined, impliedVerb: undefined };
    return [...methodDrafts].map(([name, methodDraft]) => toMetadata(type, name, classDefaults, methodDraft));
  }
}

function emptyDraft(): Draft {
  return { headers: [], parameters: [], problems: [], warnings: [], formats: [], query: [] };
}

/** Tells whether no decorator has changed the draft, so that it still holds nothing but empty lists. */
function isEmpty(draft: Draft): boolean {
  return Object.values(draft).every((value) => Array.isArray(value) && value.length === 0);
}

function readClass(type: Class): Draft {
  const draft = emptyDraft();
  readNestClass(draft, type);
  applyEdits(draft, editsOf(type));
  return draft;
}

function readMethod(type: Class, name: string, method: Method): Draft {
  const draft = emptyDraft();
  readNestMethod(draft, type, name, method);
  applyEdits(draft, editsOf(type.prototype as object, name));
  return draft;
}

/**
 * An override with a verb replaces the inherited declaration. An override without a verb is merged into the inherited
 * declaration.
 */
function applyOverride(inherited: Draft | undefined, override: Draft): Draft {
  if (!inherited || override.verb || override.impliedVerb) return override;
  return mergeDrafts(inherited, override);
}

/** Merges two drafts. Where both declare the same header, parameter or other property, `override` wins. */
function mergeDrafts(base: Draft, override: Draft): Draft {
  const keptHeaders = base.headers.filter(([name]) => !declaresHeader(override, name));
  const keptParameters = base.parameters.filter(({ index }) => !override.parameters.some((own) => own.index === index));

  const merged: Draft = {
    ...base,
    ...override,
    headers: keptHeaders.concat(override.headers),
    parameters: keptParameters.concat(override.parameters),
    problems: base.problems.concat(override.problems),
    warnings: base.warnings.concat(override.warnings),
    formats: base.formats.concat(override.formats),
    query: base.query.concat(override.query),
  };
  if (base.throws && override.throws) merged.throws = { ...base.throws, ...override.throws };
  return merged;
}

function toMetadata(type: Class, name: string, classDraft: Draft, methodDraft: Draft): MethodMetadata {
  const draft = mergeDrafts(classDraft, methodDraft);
  const clientTypes = clientTypesOf(type);
  if (clientTypes) applyDeclaredType(draft, clientTypes, name);
  else readReturnType(draft, type, name);

  // These four properties exist only in a draft. Below, they are worked into the verb, the path and the parameters.
  const { query, impliedVerb, queryJoinsForm, formats, ...metadata } = draft;
  const verb = draft.verb ?? impliedVerb ?? '';

  let path = joinTemplates(classDraft.path ?? '', methodDraft.path ?? '');
  for (const pair of query) path = joinTemplates(path, `?${pair}`);

  let parameters = withFormats(draft.parameters, formats);
  const sendsQueryAsForm = queryJoinsForm && declaresForm(draft) && verb !== 'GET';
  if (sendsQueryAsForm) parameters = parameters.map(moveFromQueryToForm);

  return Object.assign(metadata, { name, verb, path, parameters });
}

/** Gives each parameter its format. A parameter whose only decorator is a format becomes the body. */
function withFormats(declared: ParameterMetadata[], formats: Draft['formats']): ParameterMetadata[] {
  if (formats.length === 0) return declared;

  const parameters = [...declared];
  for (const { index } of formats) {
    const isDeclared = declared.some((parameter) => parameter.index === index);
    if (!isDeclared) parameters.push({ index, kind: 'body' });
  }

  return parameters.map((parameter) => {
    const format = formats.findLast(({ index }) => index === parameter.index)?.format;
    return format ? { ...parameter, format } : parameter;
  });
}

function declaresForm({ headers }: Draft): boolean {
  return headers.some(([name, value]) => name.toLowerCase() === 'content-type' && mediaTypeOf(value).kind === 'form');
}

/** A named query parameter becomes a field of the form, and an object of them becomes the whole form. */
function moveFromQueryToForm(parameter: ParameterMetadata): ParameterMetadata {
  if (parameter.kind !== 'query') return parameter;
  return { ...parameter, kind: parameter.name === undefined ? 'body' : 'field' };
}
