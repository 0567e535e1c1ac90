import { isUtf8 } from 'node:buffer';
import type { Redactor } from '../http/redactor.js';
import type { FeignRequest } from '../http/request.js';

/** Where services put the reason of an error, the most telling first. */
const REASON_FIELDS = [
  ...['detail', 'message', 'msg', 'errormessage', 'errordescription', 'description', 'reason'],
  ...['errors', 'error', 'title'],
];
const DEEPEST = 4;
const MOST_ITEMS = 10;
/** Text is masked before it is cut, and more than this would take too long. */
const LARGEST_READ = 2 ** 16;

function reasonIn(value: unknown, depth: number): string {
  if (typeof value === 'string') return value.trim();
  if (typeof value !== 'object' || value === null || depth > DEEPEST) return '';
  const within = (each: unknown): string => reasonIn(each, depth + 1);
  if (Array.isArray(value)) return value.slice(0, MOST_ITEMS).map(within).filter(Boolean).join('; ');
  const fields = new Map(Object.entries(value).map(([name, field]) => [name.replace('_', '').toLowerCase(), field]));
  return REASON_FIELDS.map((name) => within(fields.get(name))).find(Boolean) ?? '';
}

function maskedReason(body: unknown, bytes: Buffer, redactor: Redactor, request: FeignRequest): string {
  const asLine = (text: string): string => redactor.text(text.slice(0, LARGEST_READ).trim(), request);
  if (typeof body === 'string' && !/^\s*[[{]/.test(body))
    return asLine(/<title>([^<]+)<\/title>/i.exec(body.slice(0, LARGEST_READ))?.[1] ?? body);
  const reason = typeof body === 'string' || Buffer.isBuffer(body) ? '' : reasonIn(body, 0);
  if (reason) return asLine(reason);
  const text = bytes.length <= LARGEST_READ && isUtf8(bytes) ? bytes.toString().trim() : '';
  return /^(\{}|\[]|null)$|\0/.test(text) ? '' : redactor.body(text, request);
}

/**
 * The reason that an error reply gives: masked, on one line, and of at most `length` characters.
 * @param body The decoded form of `bytes`.
 */
export function excerptOf(
  body: unknown,
  bytes: Buffer,
  redactor: Redactor,
  request: FeignRequest,
  length: number,
): string {
  if (length === 0 || bytes.length === 0) return '';
  const characters = [...maskedReason(body, bytes, redactor, request)];
  return characters.slice(0, length).join('') + (characters.length > length ? '...' : '');
}
