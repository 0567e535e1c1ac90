import { matchesMediaType, mediaTypeOf } from '#feign/http/media-type.js';
import { type Operation } from '../model.js';
import { filterByDirection, leavesOf } from '../schema.js';
import { propertiesOf } from '../schema.js';
import type { Report, Subject } from './finding.js';

const fitsAny = (type: string, described: readonly string[]): boolean =>
  described.some(
    (each) => matchesMediaType(each, mediaTypeOf(type).type) || matchesMediaType(type, mediaTypeOf(each).type),
  );

const headerOf = ({ metadata }: Subject, wanted: string): string[] =>
  metadata.headers
    .filter(([name, value]) => name.toLowerCase() === wanted && !value.includes('{'))
    .map(([, value]) => value);

/** Gives whether the method sends an object whose fields were not compared. */
export function checkBody(method: Subject, { body, pointer: place }: Operation, report: Report): boolean {
  const { parameters, metadata, template, types } = method;
  const texts = [template, metadata.bodyTemplate, ...metadata.headers.flat()].join();
  const own = parameters.filter(
    ({ kind, name }) => ['body', 'field', 'part'].includes(kind) || (kind === 'variable' && !texts.includes(name!)),
  );
  const hasBody = own.length > 0 || metadata.bodyTemplate !== undefined;
  // Nest does not describe the body of a handler that has `@Body('name')`.
  const hasOnlyFields = own.length > 0 && own.every(({ name }) => name !== undefined);
  if (hasBody && !body)
    report(hasOnlyFields ? 'warning' : 'error', 'it sends a body, but the service takes none', place);
  if (!hasBody && body?.isRequired) report('error', 'it does not send the required body', body.pointer);
  if (!hasBody || !body) return false;
  const kinds = own.map(({ kind }) => kind);
  // The type of bytes, of text or of a `FormData` is known only from the value.
  const isJson = own.every(
    ({ name, index }) =>
      name !== undefined ||
      ![String, Buffer, Blob, File, Uint8Array, FormData, URLSearchParams].includes(types[index] as never),
  );
  const implied = kinds.includes('part')
    ? 'multipart/form-data'
    : kinds.includes('field')
      ? 'application/x-www-form-urlencoded'
      : isJson && own.length > 0 && body.content.kind !== 'binary'
        ? 'application/json'
        : undefined;
  const [type = implied] = headerOf(method, 'content-type');
  if (type && !fitsAny(type, body.types))
    report('error', `it sends ${type}, but the service takes ${body.types.join(', ')}`, body.pointer);

  const fields = filterByDirection(propertiesOf(body.content.schema), 'request');
  const names = own.flatMap(({ name }) => name ?? []);
  const isCertain = hasOnlyFields && leavesOf(body.content.schema).length === 1 && fields.length > 0;
  for (const field of isCertain ? fields.filter(({ name, isRequired }) => isRequired && !names.includes(name)) : []) {
    report('error', `it does not send the required field '${field.name}'`, field.pointer);
  }
  for (const name of isCertain ? names.filter((each) => !fields.some((field) => field.name === each)) : []) {
    report('error', `the service's body has no field '${name}'`, body.pointer);
  }
  return !isCertain && fields.length > 0;
}

/** Whether `@Returns` takes the reply as it is, without parsing it. */
export const isRaw = (returns: unknown): boolean =>
  typeof returns === 'function' && /^(String|Buffer|Readable)$/.test(returns.name);

/** Whether the method's result is an object, a list or the like, if that is known. */
function needsData({ metadata: { returns, stream, fullResponse }, declared, settings }: Subject): boolean | undefined {
  if (settings.decoder || /^(text|bytes|none)$/.test(settings.responseType ?? '') || stream) return false;
  if (returns) return !isRaw(returns);
  const kind = fullResponse ? undefined : declared?.result?.kind;
  return kind && /^(object|array|number|boolean)$/.test(kind);
}

/** Compares the kind of reply that a method needs with those that the service has. */
export function checkReplyKind(method: Subject, { successes }: Operation, report: Report): void {
  const needs = needsData(method);
  const isEmpty = successes.length > 0 && successes.every(({ status, content }) => !content && /^20[45]$/.test(status));
  if (needs && isEmpty) report('error', 'it needs a reply, but the service gives none', successes[0]!.pointer);

  const accepted = headerOf(method, 'accept').flatMap((value) => value.split(','));
  const given = successes.flatMap((reply) => reply.types);
  if (given.length === 0) return;
  const gives = `the service gives ${[...new Set(given)].join(', ')}`;
  const contents = successes.flatMap(({ content, others }) => (content ? [content, ...others] : []));
  if (accepted.length > 0 && !accepted.some((type) => fitsAny(type, given)))
    report('error', `it accepts ${accepted.join(',')}, but ${gives}`, successes[0]!.pointer);
  else if ((needs ?? (!method.declared && accepted.length === 0)) && !contents.some(({ kind }) => kind === 'json'))
    report(needs ? 'error' : 'warning', `it reads JSON, but ${gives}`, successes[0]!.pointer);
}
