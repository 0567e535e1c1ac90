import type { Outcome } from '../call/outcome.js';
import { isSuccess } from '../http/response.js';

/** A response as it was before interceptors and decoders, from which another call can make its own result. */
export interface ResponseCopy {
  readonly status: number;
  /** By their names in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer;
  /** A hash of the request's values for the headers that `Vary` names. Without one, the response fits no other call. */
  readonly variant?: string;
}

/** A stored response, with what it says of its own freshness. The names are those of RFC 9111, in milliseconds. */
export interface Entry extends ResponseCopy {
  /** On the clock of `Date.now()`, since other replicas read it too. */
  readonly responseTime: number;
  readonly initialAge: number;
  readonly freshnessLifetime: number;
  readonly mustRevalidate: boolean;
  readonly staleWhileRevalidate: number;
  readonly staleIfError: number;
}

/** Whether a successful response has failed to decode, as when it was stored before the method's `@Returns` changed. */
export function isUnreadable({ status }: ResponseCopy, outcome: Outcome): boolean {
  return isSuccess(status) && !outcome.ok && !outcome.fault;
}

const FORMAT = 2;

type FirstLine = [format: number, label: string, bodySize: number, fields: Omit<Entry, 'body'>];

/**
 * Writes one line of JSON, and then the body in base64.
 * @param label Says under which key and versions the entry is valid. The storage compares it when it reads the entry.
 */
export function writeEntry({ body, ...fields }: Entry, label: string): string {
  const firstLine: FirstLine = [FORMAT, label, body.length, fields];
  // Unlike a template, `join` gives one flat string, which takes less memory.
  return [JSON.stringify(firstLine), body.toString('base64')].join('\n');
}

/** Returns undefined for the format of another release. Throws for a value that is no entry at all. */
export function readEntry(stored: unknown): { label: string; entry: Entry } | undefined {
  const text = stored as string;
  const lineEnd = text.indexOf('\n');
  const [format, label, bodySize, fields] = JSON.parse(text.slice(0, lineEnd)) as FirstLine;
  if (format !== FORMAT) return undefined;

  const body = Buffer.from(text.slice(lineEnd + 1), 'base64');
  const numbers = [fields.status, fields.responseTime, fields.initialAge, fields.freshnessLifetime];
  const hasTextHeaders = Object.values(fields.headers).every((value) => typeof value === 'string');
  if (body.length !== bodySize || !numbers.every(Number.isFinite) || !hasTextHeaders) {
    throw new RangeError('The entry is damaged');
  }
  return { label, entry: Object.assign(fields, { body }) };
}
