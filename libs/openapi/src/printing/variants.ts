import type { ApiResponse, Content, ContentKind, Operation } from '../model.js';
import { leavesOf } from '../schema.js';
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

  const bytes = [response.content, ...response.others].find((content) => content.kind === 'binary');
  if (bytes) {
    variants.push({ suffix: 'Download', operation: withResponseContent(operation, response, bytes), isDownload: true });
  }
  return variants;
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
  const suffixOfKind = SUFFIXES[content.kind];
  if (suffixOfKind) return suffixOfKind;

  const subtype = content.range.replace(BEFORE_SUBTYPE_NAME, '').replace(XML_DIALECT, '');
  const identifier = pascalCase(subtype);
  // `pascalCase` puts an underscore before a leading digit, which a suffix does not need.
  return identifier.startsWith('_') ? identifier.slice(1) : identifier;
}
