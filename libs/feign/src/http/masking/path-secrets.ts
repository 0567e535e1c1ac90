// A value in a URL's path has no name there. So whoever builds the path says which values are secrets.
import { unescape } from 'node:querystring';
import { printable } from '../../text/printable.js';
import { MASK } from './mask.js';
import { MIN_SECRET_LENGTH } from './request-secrets.js';

/** Captures the origin of a URL, which may be absent, and all that follows it. */
const ORIGIN_AND_REST = /^([a-z][a-z\d+.-]*:\/\/[^/?#]*)?(.*)$/is;
const LETTER_OR_DIGIT = /[\p{L}\p{N}]/u;
const SEPARATOR_IN_URL = /[/?&=]/;

/** Splits a URL after its host and port. The origin is empty if the text is only a path. */
export function splitAtOrigin(url: string): { origin: string; rest: string } {
  const [, origin = '', rest = ''] = ORIGIN_AND_REST.exec(url)!;
  return { origin, rest };
}

/** Masks the secrets in a URL's path and query, however they are percent-encoded. */
export function maskInUrl(url: string, secrets: readonly string[]): string {
  if (secrets.length === 0) return url;

  const { origin, rest } = splitAtOrigin(url);
  const decoded = unescape(rest);
  let masked = decoded;
  for (const secret of secrets) masked = maskOne(masked, secret);

  if (masked === decoded) return url;
  return origin + printable(masked).replaceAll(' ', '%20');
}

/** A short secret may occur by chance, so it is masked only where it is no part of a longer word. */
function maskOne(text: string, secret: string): string {
  const pieces = text.split(secret);
  if (secret.length >= MIN_SECRET_LENGTH) return pieces.join(MASK);

  let masked = pieces[0]!;
  for (const piece of pieces.slice(1)) {
    const neighbours = masked.slice(-1) + piece.slice(0, 1);
    masked += (LETTER_OR_DIGIT.test(neighbours) ? secret : MASK) + piece;
  }
  return masked;
}

/** Returns the forms in which a URL or a message may hold these values, the longest first. */
export function formsOf(values: readonly string[]): string[] {
  const forms = new Set<string>();
  for (const value of values) {
    // Encoding throws for half of a surrogate pair, which this replaces.
    const wellFormed = Buffer.from(value).toString();
    for (const form of [value, unescape(value), encodeURI(wellFormed), encodeURIComponent(wellFormed)]) forms.add(form);
  }
  forms.delete('');
  return [...forms].sort((left, right) => right.length - left.length);
}

/** Returns all that a URL holds beyond its origin and its route: the path as a whole, each segment, and each value. */
export function partsBeyondRoute(url: string, route: string): string[] {
  const { rest } = splitAtOrigin(url);
  const parts = [rest, ...rest.split(SEPARATOR_IN_URL)];
  return formsOf(parts.filter((part) => !route.includes(part)));
}
