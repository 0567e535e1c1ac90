import { needsObjectOrList } from '#feign/codec/typed/typed-method.js';
import type { ApiResponse, Content, Operation } from '../model.js';
import { mayBe, type Schema, streamElementOf } from '../schema.js';
import { type ClientMethod, findFixedHeaders } from './client-method.js';
import type { Report } from './finding.js';
import { fitsAnyMediaType } from './media-types.js';
import { isZodSchema, ZodComparison } from './zod-comparison.js';

/** With one of these classes, `@Returns` takes the body as it is, without parsing it. */
const UNPARSED_CLASSES = new Set(['String', 'Buffer', 'Readable']);
const UNPARSED_RESPONSE_TYPES = new Set(['text', 'bytes', 'none']);
/** A result of one of these kinds can only come from parsing JSON. */
const PARSED_KINDS = new Set(['object', 'array', 'number', 'boolean']);

/** Compares the zod schema of a method's `@Returns`, if it has one, with the bodies of the operation's responses. */
export function checkResponseSchemas(
  method: ClientMethod,
  operation: Operation,
  report: Report,
): { hasUncheckedFields: boolean } {
  const { returns, paged, stream } = method.metadata;
  if (isUnparsedClass(returns)) return { hasUncheckedFields: false };

  const bodies: { schema: Schema; pointer: string }[] = [];
  for (const response of operation.successes) {
    const content = findParsedContent(method, response);
    if (content) bodies.push({ schema: content.schema, pointer: response.pointer });
  }

  const canBeCompared = isZodSchema(returns) && !paged;
  if (!canBeCompared) {
    const hasFields = bodies.some(({ schema }) => mayBe(schema, 'object') || mayBe(schema, 'array'));
    return { hasUncheckedFields: hasFields };
  }

  for (const { schema, pointer } of bodies) {
    const described = stream ? streamElementOf(schema) : schema;
    new ZodComparison(report).compare(returns, described, pointer);
  }
  return { hasUncheckedFields: false };
}

/** Compares the kind of response that a method needs with the media types that the operation offers. */
export function checkResponseTypes(method: ClientMethod, { successes }: Operation, report: Report): void {
  if (successes.length === 0) return;
  const { pointer } = successes[0]!;

  const needsJson = needsParsedJson(method);
  if (needsJson && successes.every(isNoContent)) {
    report('error', 'it needs a reply, but the service gives none', pointer);
  }

  const offeredTypes = [...new Set(successes.flatMap((response) => response.types))];
  if (offeredTypes.length === 0) return;
  const serviceGives = `the service gives ${offeredTypes.join(', ')}`;

  const acceptedTypes = findFixedHeaders(method, 'accept').flatMap((value) => value.split(','));
  if (acceptedTypes.length > 0 && !acceptedTypes.some((type) => fitsAnyMediaType(type, offeredTypes))) {
    report('error', `it accepts ${acceptedTypes.join(',')}, but ${serviceGives}`, pointer);
    return;
  }

  const offersJson = successes.flatMap(contentsOf).some((content) => content.kind === 'json');
  if (offersJson) return;

  // With no `.d.ts` file and no `Accept` header to go by, the method is assumed to read JSON, as most do.
  const probablyNeedsJson = needsJson === undefined && !method.declared && acceptedTypes.length === 0;
  if (needsJson || probablyNeedsJson) {
    report(needsJson ? 'error' : 'warning', `it reads JSON, but ${serviceGives}`, pointer);
  }
}

function contentsOf({ content, others }: ApiResponse): Content[] {
  return content ? [content, ...others] : [];
}

/** Returns the content of a response that the method would parse, if there is one. */
function findParsedContent(method: ClientMethod, response: ApiResponse): Content | undefined {
  const expectedKind = method.metadata.stream ? 'events' : 'json';
  const expected = contentsOf(response).find(({ kind }) => kind === 'lines' || kind === expectedKind);
  if (expected) return expected;

  // A stream can also be read from a JSON body.
  return response.content?.kind === 'json' ? response.content : undefined;
}

function isNoContent({ status, content }: ApiResponse): boolean {
  return !content && (status === '204' || status === '205');
}

function isUnparsedClass(returns: unknown): boolean {
  return typeof returns === 'function' && UNPARSED_CLASSES.has(returns.name);
}

/** Returns whether a method's result must come from parsed JSON, or undefined if its type is not known. */
function needsParsedJson({ metadata, declared, settings }: ClientMethod): boolean | undefined {
  if (settings.decoder || metadata.stream) return false;
  if (UNPARSED_RESPONSE_TYPES.has(settings.responseType ?? '')) return false;
  if (metadata.returns) return !isUnparsedClass(metadata.returns);

  // A `@Typed` method reads bytes and single values whatever their `Content-Type`.
  const isTypedAsJson = needsObjectOrList(metadata);
  if (isTypedAsJson !== undefined) return isTypedAsJson;
  if (metadata.fullResponse) return undefined;

  const kind = declared?.result?.kind;
  return kind === undefined ? undefined : PARSED_KINDS.has(kind);
}
