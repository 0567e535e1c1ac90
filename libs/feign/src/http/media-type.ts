import { parse } from 'content-type';
import { standardCharset } from './charset.js';

export interface MediaType {
  /** Lower case, without parameters; empty if none is declared. */
  readonly type: string;
  readonly charset: string | undefined;
  readonly kind: 'json' | 'xml' | 'form' | 'multipart' | 'text' | 'binary';
}

const KINDS: [RegExp, MediaType['kind']][] = [
  [/[/+]json$/, 'json'],
  [/[/+]xml$/, 'xml'],
  [/^application\/x-www-form-urlencoded$/, 'form'],
  [/^multipart\//, 'multipart'],
  [/^text\/|^application\/(x-)?(javascript|yaml|ndjson|jsonl)$/, 'text'],
];

let last: { header: string; parsed: MediaType } | undefined;

export function mediaTypeOf(header = ''): MediaType {
  if (last?.header === header) return last.parsed;
  // Of a repeated header the first counts, as in Node's own client.
  const { type, parameters } = parse(/^(?:[^,"]|"[^"]*"?)*/.exec(header)![0]);
  const kind = KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'binary';
  last = {
    header,
    parsed: { type, charset: parameters.charset ? standardCharset(parameters.charset) : undefined, kind },
  };
  return last.parsed;
}

/** Whether a type fits a pattern such as `text/csv`, `text/*` or `application/*+json`. */
export function matchesMediaType(pattern: string, type: string): boolean {
  const [start = '', ...rest] = mediaTypeOf(pattern).type.split('*');
  return rest.length === 0 ? start === type : type.startsWith(start) && type.endsWith(rest.at(-1)!.replace('/', ''));
}
