import 'reflect-metadata';
import type { MethodMetadata, ParameterFormat, ParameterMetadata } from './metadata.js';
import type { Protocol } from './protocol.js';

/** What the decorators of one method, or of one class, have said so far. */
export interface Draft extends Partial<Omit<MethodMetadata, 'name'>> {
  headers: MethodMetadata['headers'];
  parameters: ParameterMetadata[];
  problems: string[];
  warnings: string[];
  /** From decorators that stand beside a parameter's own. */
  formats: { index: number; format: ParameterFormat }[];
  /** With a form as the `Content-Type`, query parameters are its fields. */
  queryJoinsForm?: boolean;
  /** Fixed `name=value` pairs, in template syntax. */
  query: string[];
  /** From `consumes`, `produces` and their like. A header of the same name beside them wins. */
  mediaTypes?: MethodMetadata['headers'];
  /** The verb if no decorator names one. */
  impliedVerb?: string;
}

export type Edit = (draft: Draft) => void;
export type ClassOrMethodDecorator = ClassDecorator & MethodDecorator;

/** Header lines such as `'Accept: text/csv'`, or an object of names and values. */
export type DeclaredHeaders = string | readonly string[] | Readonly<Record<string, string | readonly string[]>>;

const EDITS = Symbol.for('nestjs-feign:edits');

/** The edits written on this very class (its constructor) or method, not on a parent. */
export function editsOf(target: object, key?: string | symbol): Edit[] {
  return (Reflect.getOwnMetadata(EDITS, target, key!) as Edit[] | undefined) ?? [];
}

/** Makes a decorator. Decorators run bottom up, so each goes in front to keep the order in which they are read. */
export function declare(edit: Edit): ClassOrMethodDecorator {
  return (target: object, key?: string | symbol) => {
    Reflect.defineMetadata(EDITS, [edit, ...editsOf(target, key)], target, key!);
  };
}

/** @param check Gives a problem, if the parameter does not fit what the method's own decorators have said. */
export function declareParameter(
  parameter: Omit<ParameterMetadata, 'index'>,
  check?: (draft: Draft, index: number) => string | undefined,
): ParameterDecorator {
  return (target, key, index) => {
    const edit: Edit = (draft) => {
      const problem = check?.(draft, index);
      if (problem) draft.problems.push(problem);
      draft.parameters.push({ ...parameter, index });
    };
    (declare(edit) as PropertyDecorator)(target, key!);
  };
}

export function declareFormat(format: ParameterFormat, problem?: string): ParameterDecorator {
  return (target, key, index) => {
    const edit: Edit = (draft) => {
      if (draft.formats.some((each) => each.index === index))
        draft.problems.push(`parameter ${index + 1} has two formats. Keep one.`);
      if (problem) draft.problems.push(`parameter ${index + 1}: ${problem}`);
      draft.formats.push({ index, format });
    };
    (declare(edit) as PropertyDecorator)(target, key!);
  };
}

/** Feign sends the `Content-Type` that a method declares, with or without a body. Call it after adding headers. */
export function keepContentType(draft: Draft, before: number): void {
  if (
    [...draft.headers.slice(before), ...(draft.mediaTypes ?? [])].some(
      ([name]) => name.toLowerCase() === 'content-type',
    )
  )
    draft.keepsContentType = true;
}

export function setVerb(draft: Draft, verb: string): void {
  if (draft.verb) draft.problems.push(`it has two verbs, ${draft.verb} and ${verb}. Keep one.`);
  draft.verb = verb.toUpperCase();
}

export function addHeaders(draft: Draft, headers: DeclaredHeaders, separator = /:/): void {
  if (typeof headers !== 'string' && !Array.isArray(headers)) {
    for (const [name, values] of Object.entries(headers as Record<string, string | string[]>)) {
      for (const value of [values].flat()) draft.headers.push([name, String(value)]);
    }
    return;
  }
  for (const line of [headers].flat() as string[]) {
    const at = line.search(separator);
    if (at > 0) draft.headers.push([line.slice(0, at).trim(), line.slice(at + 1).trim()]);
    else draft.problems.push(`a header line has no name and value. Write it as 'Name: value'.`);
  }
}

/** Declares the media types of the request (the first that is no pattern is sent) and of the reply. */
export function addMediaTypes(draft: Draft, consumes: readonly string[], produces: readonly string[]): void {
  const sent = consumes.find((type) => !/[*!]/.test(type));
  const accepted = produces.filter((type) => !type.startsWith('!'));
  if (sent) (draft.mediaTypes ??= []).push(['Content-Type', sent]);
  if (accepted[0]) (draft.mediaTypes ??= []).push(['Accept', accepted.join(', ')]);
}

/** Applies the decorators of one class or method. */
export function applyEdits(draft: Draft, edits: readonly Edit[]): void {
  for (const edit of edits) edit(draft);
  const names = draft.headers.map(([name]) => name.toLowerCase());
  draft.headers.push(...(draft.mediaTypes ?? []).filter(([name]) => !names.includes(name.toLowerCase())));
  delete draft.mediaTypes;
}

/** Makes a method speak a protocol, by POST. */
export function setProtocol(draft: Draft, protocol: Protocol): void {
  if (draft.protocol) draft.problems.push('it has two operations. Keep one.');
  if (draft.verb && draft.verb !== 'POST')
    draft.problems.push(`its operation is sent by POST. Remove the ${draft.verb}.`);
  draft.impliedVerb = 'POST';
  draft.protocol = protocol;
}
