import { parse } from 'content-type';
import { standardCharset } from './charset.js';

/** A parsed `Content-Type`. */
export interface MediaType {
  /** The type in lower case, without parameters. It is empty if none is declared. */
  readonly type: string;
  readonly charset: string | undefined;
  readonly kind: 'json' | 'xml' | 'form' | 'multipart' | 'text' | 'binary';
}

/** These types are text, although they do not start with `text/`. */
const OTHER_TEXT_TYPES = new Set([
  'application/javascript',
  'application/x-javascript',
  'application/yaml',
  'application/x-yaml',
  'application/ndjson',
  'application/x-ndjson',
  'application/jsonl',
  'application/x-jsonl',
]);

/** Matches a header up to its first comma outside quotes. */
const FIRST_VALUE = /^(?:[^,"]|"[^"]*"?)*/;

/** Most calls have the same `Content-Type` as the one before, so the last result is kept. */
let lastParsed: { header: string; mediaType: MediaType } | undefined;

/** Parses a `Content-Type` header. */
export function mediaTypeOf(header = ''): MediaType {
  if (lastParsed?.header !== header) lastParsed = { header, mediaType: parseMediaType(header) };
  return lastParsed.mediaType;
}

function parseMediaType(header: string): MediaType {
  // If the header is repeated, its first value counts, as in Node's own client.
  const firstValue = FIRST_VALUE.exec(header)![0];
  const { type, parameters } = parse(firstValue);
  const charset = parameters.charset ? standardCharset(parameters.charset) : undefined;
  return { type, charset, kind: kindOfType(type) };
}

function kindOfType(type: string): MediaType['kind'] {
  if (type.endsWith('/json') || type.endsWith('+json')) return 'json';
  if (type.endsWith('/xml') || type.endsWith('+xml')) return 'xml';
  if (type === 'application/x-www-form-urlencoded') return 'form';
  if (type.startsWith('multipart/')) return 'multipart';
  if (type.startsWith('text/') || OTHER_TEXT_TYPES.has(type)) return 'text';
  return 'binary';
}

/** Tells whether a type fits a pattern such as `text/csv`, `text/*` or `application/*+json`. */
export function matchesMediaType(pattern: string, type: string): boolean {
  const fixedParts = mediaTypeOf(pattern).type.split('*');
  const prefix = fixedParts[0]!;
  const hasWildcard = fixedParts.length > 1;
  if (!hasWildcard) return type === prefix;

  // In a pattern such as `*/json`, the slash is not part of the suffix, so `application/problem+json` fits too.
  const suffix = fixedParts.at(-1)!.replace('/', '');
  return type.startsWith(prefix) && type.endsWith(suffix);
}
