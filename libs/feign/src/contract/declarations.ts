// A decorator only records an edit on its class or method. `DefaultContract` later applies the edits to a draft, and
// turns the draft into `MethodMetadata`.
import 'reflect-metadata';
import type { MethodMetadata, ParameterFormat, ParameterMetadata } from './metadata.js';
import type { Protocol } from './protocol.js';

/** What the decorators of one method, or of one class, have declared so far. */
export interface Draft extends Partial<Omit<MethodMetadata, 'name'>> {
  headers: MethodMetadata['headers'];
  parameters: ParameterMetadata[];
  problems: string[];
  warnings: string[];
  /**
   * The formats of parameters. They are kept apart from `parameters`, because `@Format` is a separate decorator that
   * may run before or after the parameter's other one.
   */
  formats: { index: number; format: ParameterFormat }[];
  /** Whether the query parameters become form fields if the `Content-Type` is that of a form. */
  queryJoinsForm?: boolean;
  /** Fixed `name=value` pairs for the query, in template syntax. */
  query: string[];
  /** The headers that `consumes`, `produces` and the like declare. An explicit header of the same name wins. */
  mediaTypes?: MethodMetadata['headers'];
  /** The verb to use if no decorator names one. */
  impliedVerb?: string;
}

/** The change that one decorator makes to a draft. */
export type Edit = (draft: Draft) => void;
export type ClassOrMethodDecorator = ClassDecorator & MethodDecorator;

/** Header lines such as `'Accept: text/csv'`, or an object of names and values. */
export type DeclaredHeaders = string | readonly string[] | Readonly<Record<string, string | readonly string[]>>;

const EDITS = Symbol.for('nestjs-feign:edits');

const WILDCARD_OR_NEGATION = /[*!]/;

/** Returns the edits of a class (pass its constructor) or of a method (pass the prototype), without inherited ones. */
export function editsOf(target: object, key?: string | symbol): Edit[] {
  return (Reflect.getOwnMetadata(EDITS, target, key!) as Edit[] | undefined) ?? [];
}

function recordEdit(edit: Edit, target: object, key: string | symbol | undefined): void {
  // Decorators run from the bottom up. Putting each edit first keeps them in the order of the source code.
  Reflect.defineMetadata(EDITS, [edit, ...editsOf(target, key)], target, key!);
}

/** Makes a decorator for a class or a method. */
export function declare(edit: Edit): ClassOrMethodDecorator {
  return (target: object, key?: string | symbol) => recordEdit(edit, target, key);
}

/**
 * Makes a decorator that says where a parameter's argument goes.
 * @param check Returns a problem if the parameter does not fit what the method's own decorators have declared.
 */
export function declareParameter(
  parameter: Omit<ParameterMetadata, 'index'>,
  check?: (draft: Draft, index: number) => string | undefined,
): ParameterDecorator {
  return (target, key, index) => {
    const edit: Edit = (draft) => {
      const problem = check?.(draft, index);
      if (problem) draft.problems.push(problem);
      draft.parameters.push({ index, ...parameter });
    };
    recordEdit(edit, target, key);
  };
}

/**
 * Makes a decorator that says how a parameter's argument is written.
 * @param problem A mistake in the decorator's own arguments, to report at start-up.
 */
export function declareFormat(format: ParameterFormat, problem?: string): ParameterDecorator {
  return (target, key, index) => {
    const edit: Edit = (draft) => {
      const hasFormat = draft.formats.some((declared) => declared.index === index);
      if (hasFormat) draft.problems.push(`parameter ${index + 1} has two formats. Keep one.`);
      if (problem) draft.problems.push(`parameter ${index + 1}: ${problem}`);
      draft.formats.push({ index, format });
    };
    recordEdit(edit, target, key);
  };
}

/**
 * If the decorator has just added a `Content-Type`, marks it to be sent even without a body, as Java's Feign does.
 * @param firstAddedHeaderIndex The length of `draft.headers` before the decorator added its own.
 */
export function sendContentTypeWithoutBody(draft: Draft, firstAddedHeaderIndex: number): void {
  const addedHeaders = draft.headers.slice(firstAddedHeaderIndex);
  const mediaTypes = draft.mediaTypes ?? [];
  if (addedHeaders.some(isContentType) || mediaTypes.some(isContentType)) draft.keepsContentType = true;
}

function isContentType([name]: [name: string, value: string]): boolean {
  return name.toLowerCase() === 'content-type';
}

export function setVerb(draft: Draft, verb: string): void {
  if (draft.verb) draft.problems.push(`it has two verbs, ${draft.verb} and ${verb}. Keep one.`);
  draft.verb = verb.toUpperCase();
}

/** @param separator Matches the character between the name and the value of a header line. */
export function addHeaders(draft: Draft, headers: DeclaredHeaders, separator = /:/): void {
  if (typeof headers === 'string' || Array.isArray(headers)) {
    const lines = [headers].flat() as string[];
    for (const line of lines) addHeaderLine(draft, line, separator);
    return;
  }

  for (const [name, valueOrList] of Object.entries(headers as Record<string, string | string[]>)) {
    const values = [valueOrList].flat();
    for (const value of values) draft.headers.push([name, String(value)]);
  }
}

function addHeaderLine(draft: Draft, line: string, separator: RegExp): void {
  const separatorIndex = line.search(separator);
  const hasNameAndSeparator = separatorIndex > 0;
  if (!hasNameAndSeparator) {
    draft.problems.push(`a header line has no name and value. Write it as 'Name: value'.`);
    return;
  }

  const name = line.slice(0, separatorIndex).trim();
  const value = line.slice(separatorIndex + 1).trim();
  draft.headers.push([name, value]);
}

/**
 * Declares the `Content-Type` from `consumes`, and the `Accept` from `produces`. A negation such as `!text/plain` is
 * left out. The `Content-Type` is the first type that has no wildcard.
 */
export function addMediaTypes(draft: Draft, consumes: readonly string[], produces: readonly string[]): void {
  const contentType = consumes.find((type) => !WILDCARD_OR_NEGATION.test(type));
  const acceptedTypes = produces.filter((type) => !type.startsWith('!'));
  if (contentType) addMediaTypeHeader(draft, 'Content-Type', contentType);
  if (acceptedTypes[0]) addMediaTypeHeader(draft, 'Accept', acceptedTypes.join(', '));
}

function addMediaTypeHeader(draft: Draft, name: string, value: string): void {
  draft.mediaTypes ??= [];
  draft.mediaTypes.push([name, value]);
}

/**
 * Applies the edits of one class or method. Each media type then becomes a header, unless the draft has an explicit
 * header of that name.
 */
export function applyEdits(draft: Draft, edits: readonly Edit[]): void {
  for (const edit of edits) edit(draft);
  if (!draft.mediaTypes) return;

  const added = draft.mediaTypes.filter(([name]) => !declaresHeader(draft, name));
  draft.headers.push(...added);
  delete draft.mediaTypes;
}

export function declaresHeader({ headers }: Draft, name: string): boolean {
  return headers.some(([declaredName]) => declaredName.toLowerCase() === name.toLowerCase());
}

/** Makes a method use a protocol such as GraphQL or SOAP, whose requests are sent by POST. */
export function setProtocol(draft: Draft, protocol: Protocol): void {
  if (draft.protocol) draft.problems.push('it has two operations. Keep one.');
  if (draft.verb && draft.verb !== 'POST') {
    draft.problems.push(`its operation is sent by POST. Remove the ${draft.verb}.`);
  }
  draft.impliedVerb = 'POST';
  draft.protocol = protocol;
}
