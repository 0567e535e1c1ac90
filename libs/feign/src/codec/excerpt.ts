import { isUtf8 } from 'node:buffer';
import type { Redactor } from '../http/redactor.js';
import type { FeignRequest } from '../http/request.js';
import { startsLikeObjectOrArray } from './json-reader.js';

/** The fields in which services put the reason for an error, the most informative first. */
const REASON_FIELDS = [
  'detail',
  'message',
  'msg',
  'errormessage',
  'errordescription',
  'description',
  'reason',
  'errors',
  'error',
  'title',
];
const MAX_DEPTH = 4;
const MAX_LIST_ITEMS = 10;
/** The most characters or bytes that are masked before the excerpt is cut from them. More would take too long. */
const MAX_MASKED_LENGTH = 2 ** 16;
const HTML_TITLE = /<title>([^<]+)<\/title>/i;
const EMPTY_JSON_TEXTS = ['{}', '[]', 'null'];

/**
 * Returns the reason that an error response gives: masked, on one line, and cut to `maxLength` characters.
 * @param body The decoded form of `bytes`.
 */
export function excerptOf(
  body: unknown,
  bytes: Buffer,
  redactor: Redactor,
  request: FeignRequest,
  maxLength: number,
): string {
  if (maxLength === 0 || bytes.length === 0) return '';

  const characters = [...maskedReason(body, bytes, redactor, request)];
  const excerpt = characters.slice(0, maxLength).join('');
  return characters.length > maxLength ? `${excerpt}...` : excerpt;
}

function maskedReason(body: unknown, bytes: Buffer, redactor: Redactor, request: FeignRequest): string {
  const mask = (text: string): string => redactor.text(text.slice(0, MAX_MASKED_LENGTH).trim(), request);

  if (typeof body === 'string') {
    if (!startsLikeObjectOrArray(body)) return mask(findHtmlTitle(body) ?? body);
  } else if (!Buffer.isBuffer(body)) {
    const reason = findReason(body);
    if (reason) return mask(reason);
  }

  // No reason was found, so the whole body is quoted if it is text that says something.
  const isShortText = bytes.length <= MAX_MASKED_LENGTH && isUtf8(bytes);
  const text = isShortText ? bytes.toString().trim() : '';
  if (EMPTY_JSON_TEXTS.includes(text) || text.includes('\0')) return '';
  return redactor.body(text, request);
}

function findHtmlTitle(text: string): string | undefined {
  return HTML_TITLE.exec(text.slice(0, MAX_MASKED_LENGTH))?.[1];
}

/** Returns the reason in a decoded JSON body, or `''` if it has none. */
function findReason(value: unknown, depth = 0): string {
  if (typeof value === 'string') return value.trim();
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return '';

  if (Array.isArray(value)) {
    const reasons = value.slice(0, MAX_LIST_ITEMS).map((item) => findReason(item, depth + 1));
    return reasons.filter((reason) => reason !== '').join('; ');
  }

  const fields = new Map<string, unknown>();
  for (const [name, field] of Object.entries(value)) {
    // Both `error_message` and `errorMessage` become `errormessage`.
    fields.set(name.replace('_', '').toLowerCase(), field);
  }
  for (const name of REASON_FIELDS) {
    const reason = findReason(fields.get(name), depth + 1);
    if (reason) return reason;
  }
  return '';
}
