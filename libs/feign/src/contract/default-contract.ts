import { mediaTypeOf } from '../http/media-type.js';
import { applyEdits, type Draft, editsOf } from './declarations.js';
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
  const descriptors = Object.getOwnPropertyDescriptors(type.prototype as object);
  for (const [name, descriptor] of Object.entries(descriptors)) {
    const isMethod = name !== 'constructor' && typeof descriptor.value === 'function';
    if (isMethod) methods.push([name, descriptor.value as Method]);
  }
  return methods;
}

/** Returns the names of a class's methods, including those that it inherits. */
export function methodsOf(type: Class): string[] {
  const methods = lineage(type).flatMap(ownMethods);
  return methods.map(([name]) => name);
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

    return [...methodDrafts].map(([name, methodDraft]) => toMetadata(type, name, classDraft, methodDraft));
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
  const overriddenNames = new Set(override.headers.map(([name]) => name.toLowerCase()));
  const keptHeaders = base.headers.filter(([name]) => !overriddenNames.has(name.toLowerCase()));

  const overriddenIndexes = new Set(override.parameters.map(({ index }) => index));
  const keptParameters = base.parameters.filter(({ index }) => !overriddenIndexes.has(index));

  const merged: Draft = {
    ...base,
    ...override,
    headers: [...keptHeaders, ...override.headers],
    parameters: [...keptParameters, ...override.parameters],
    problems: [...base.problems, ...override.problems],
    warnings: [...base.warnings, ...override.warnings],
    formats: [...base.formats, ...override.formats],
    query: [...base.query, ...override.query],
  };
  if (base.throws && override.throws) merged.throws = { ...base.throws, ...override.throws };
  return merged;
}

function toMetadata(type: Class, name: string, classDraft: Draft, methodDraft: Draft): MethodMetadata {
  // A method takes all that its class declares, except for these two properties.
  const classDefaults: Draft = { ...classDraft, keepsContentType: undefined, impliedVerb: undefined };
  const draft = mergeDrafts(classDefaults, methodDraft);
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

  return { ...metadata, name, verb, path, parameters };
}

/** Gives each parameter its format. A parameter whose only decorator is a format becomes the body. */
function withFormats(declared: ParameterMetadata[], formats: Draft['formats']): ParameterMetadata[] {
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
