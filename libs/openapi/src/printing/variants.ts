import type { ApiResponse, Content, ContentKind, Operation, Payload } from '../model.js';
import { isSameSchema, leavesOf } from '../schema.js';
import { pascalCase } from './casing.js';

/** An operation gets a method for each of its variants. A variant has one kind of body and one kind of response. */
export interface Variant {
  /** The suffix is added to the method's name. It is empty for the main variant. */
  readonly suffix: string;
  readonly operation: Operation;
  /** The method returns the response's bytes as a stream. */
  readonly isDownload?: boolean;
}

const SUFFIXES: Partial<Record<ContentKind, string>> = {
  events: 'Stream',
  multipart: 'Upload',
  form: 'Form',
  json: 'Json',
};

const JSON_ENDING = '+json';

/** Matches the `text/` of `text/csv`, and the `application/x-` of `application/x-yaml`. */
const BEFORE_SUBTYPE_NAME = /^.*\/(x-|vnd\.)?/;
/** Matches the `atom+` of `atom+xml`. */
const XML_DIALECT = /^[^+]*\+(?=xml$)/;

/** Returns the response that gives a method its return type: the first with JSON, or else the first with a body. */
export function findMainResponse({ successes }: Operation): ApiResponse | undefined {
  const withJson = successes.find((response) => response.content?.kind === 'json');
  return withJson ?? successes.find((response) => response.content !== undefined);
}

/** The main variant comes first, and suits a typed client best. Each further variant uses another media type. */
export function variantsOf(operation: Operation): Variant[] {
  const variants: Variant[] = [{ suffix: '', operation }];

  const { body } = operation;
  if (body) {
    for (const [suffix, content] of findAlternatives(body.content, body.others)) {
      variants.push({ suffix, operation: { ...operation, body: { ...body, content, others: [] } } });
    }
  }

  const response = findMainResponse(operation);
  if (!response?.content) return variants;

  for (const [suffix, content] of findAlternatives(response.content, response.others)) {
    // If a type such as XML is offered for both the body and the response, one method uses it both ways.
    const index = variants.findIndex((variant) => variant.suffix === suffix);
    if (index >= 0) {
      variants[index] = { suffix, operation: withResponseContent(variants[index]!.operation, response, content) };
    } else {
      variants.push({ suffix, operation: withResponseContent(operation, response, content) });
    }
  }

  const bytes = findBytes(response);
  if (bytes) {
    variants.push({ suffix: 'Download', operation: withResponseContent(operation, response, bytes), isDownload: true });
  }
  return variants;
}

function findBytes({ content, others }: ApiResponse): Content | undefined {
  return [content, ...others].find((each) => each?.kind === 'binary');
}

/**
 * The variants that an earlier release did not have: one for each further JSON media type, and the download of a success
 * other than the main one. They are named after all others, so that they take no name from those.
 */
export function laterVariantsOf(operation: Operation): Variant[] {
  const variants = new Map<string, Variant>();
  const { body, verb } = operation;

  for (const content of body ? otherJsonOf(body) : []) {
    // ASP.NET lists JSON Patch for every body.
    if (content.range.includes('patch') && verb !== 'PATCH') continue;
    const suffix = jsonSuffixOf(content);
    variants.set(suffix, { suffix, operation: { ...operation, body: { ...body!, content, others: [] } } });
  }

  const response = findMainResponse(operation);
  if (!response?.content) return [...variants.values()];

  for (const content of otherJsonOf(response)) {
    const suffix = jsonSuffixOf(content);
    const withBody = variants.get(suffix)?.operation;
    // With the same schema, the method would give nothing new.
    if (!withBody && isSameSchema(content.schema, response.content.schema)) continue;
    variants.set(suffix, { suffix, operation: withResponseContent(withBody ?? operation, response, content) });
  }

  const fileResponse = findBytes(response) ? undefined : operation.successes.find(findBytes);
  if (fileResponse) {
    const download = withResponseContent(operation, fileResponse, findBytes(fileResponse)!);
    variants.set('Download', { suffix: 'Download', operation: download, isDownload: true });
  }
  return [...variants.values()];
}

/** The JSON media types beside the main one that name a format of their own, such as `application/merge-patch+json`. */
function otherJsonOf({ content: main, others }: Payload): Content[] {
  if (main?.kind !== 'json') return [];
  const isOwnFormat = ({ range }: Content): boolean => range.endsWith(JSON_ENDING) && !range.includes('*');
  return others.filter((other) => other.kind === 'json' && other.range !== main.range && isOwnFormat(other));
}

/** Returns `MergePatch` for `application/merge-patch+json`. */
function jsonSuffixOf(content: Content): string {
  return suffixOfType(content.range.slice(0, -JSON_ENDING.length)) || 'Json';
}

/**
 * Returns a copy of the operation in which only one success has a body, namely `content`. Successes without a body are
 * kept.
 */
function withResponseContent(operation: Operation, response: ApiResponse, content: Content): Operation {
  const emptyResponses = operation.successes.filter((success) => !success.content);
  return { ...operation, successes: [{ ...response, content }, ...emptyResponses] };
}

/** Returns the contents that need a method of their own, by that method's suffix. */
function findAlternatives(main: Content, others: readonly Content[]): Map<string, Content> {
  const alternatives = new Map<string, Content>();
  for (const other of others) {
    const suffix = suffixOf(other);
    if (suffix && !alternatives.has(suffix) && needsOwnMethod(other, main)) alternatives.set(suffix, other);
  }
  return alternatives;
}

function needsOwnMethod(other: Content, main: Content): boolean {
  if (suffixOf(other) === suffixOf(main)) return false;
  // Two types of one kind would give the same method. Texts are the exception, as CSV and XML differ for the caller.
  if (other.kind === main.kind && other.kind !== 'text') return false;

  // ASP.NET lists text/plain beside every JSON type, even if the value is no text.
  const isPlainTextBesideJson = other.range === 'text/plain' && main.kind === 'json';
  if (isPlainTextBesideJson) return leavesOf(other.schema).every((leaf) => leaf.kind === 'string');
  return true;
}

/** Returns a suffix such as `Upload` for a multipart body, `Csv` for `text/csv` or `Xml` for `application/atom+xml`. */
function suffixOf(content: Content): string {
  return SUFFIXES[content.kind] ?? suffixOfType(content.range);
}

function suffixOfType(mediaType: string): string {
  const subtype = mediaType.replace(BEFORE_SUBTYPE_NAME, '').replace(XML_DIALECT, '');
  const identifier = pascalCase(subtype);
  // `pascalCase` puts an underscore before a leading digit, which a suffix does not need.
  return identifier.startsWith('_') ? identifier.slice(1) : identifier;
}
