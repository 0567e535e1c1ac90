import { isUtf8 } from 'node:buffer';
import { unescape } from 'node:querystring';
import type { FeignRequest, RequestBody } from '../request.js';
import type { SecretNames } from './secret-names.js';
import { maskText, MAX_SEARCHED_LENGTH } from './text.js';

/** A shorter value would occur by chance in any text. */
export const MIN_SECRET_LENGTH = 6;
/** Each secret costs one search of the text that is masked, so their number is limited. */
const MAX_SECRETS = 100;

const AUTHORIZATION_SCHEME = /^(basic|bearer) /i;
const BASIC_CREDENTIALS = /^basic (.+)/i;
/** Matches each `name=` of `a=1; b=2`, so that splitting by it gives the values of the cookies. */
const COOKIE_NAME = /(?:^|; )[^=]*(?:=|$)/;

/** Maps a compressed or multipart body to what it was made from, because only that can be searched for secrets. */
export const bodySources = new WeakMap<object, RequestBody>();

/**
 * Returns the secret values of a request, in each form in which a server may repeat them. The longest comes first, so
 * that masking a secret does not break up a longer one that contains it.
 */
export function findRequestSecrets(request: FeignRequest, names: SecretNames): string[] {
  const values = findInHeadersAndQuery(request, names);

  const bodyText = searchableTextOf(request.body);
  // `maskText` adds the body's secrets to `values`. The masked text itself is not needed.
  if (bodyText && bodyText.length <= MAX_SEARCHED_LENGTH) maskText(bodyText, names, values);

  const secrets = new Set<string>();
  for (const value of values) {
    secrets.add(value);
    // A JSON response repeats a secret with JSON's escapes.
    secrets.add(escapeAsJsonString(value));
  }

  return [...secrets]
    .filter((secret) => secret.length >= MIN_SECRET_LENGTH)
    .slice(0, MAX_SECRETS)
    .sort((left, right) => right.length - left.length);
}

function findInHeadersAndQuery({ headers, query }: FeignRequest, names: SecretNames): string[] {
  const queryPairs = query.toString().split('&');
  const parameters = queryPairs.map(nameAndValueOf);

  const values: string[] = [];
  for (const [name, value] of [...headers, ...parameters]) {
    if (!names.has(unescape(name))) continue;

    const withoutScheme = value.replace(AUTHORIZATION_SCHEME, '');
    values.push(withoutScheme, unescape(value), basicPasswordOf(value));
    for (const cookieValue of value.split(COOKIE_NAME)) values.push(cookieValue);
  }
  return values;
}

/** The value may hold further equals signs, as Base64 does. */
function nameAndValueOf(pair: string): [name: string, value: string] {
  const [name = '', ...valueParts] = pair.split('=');
  return [name, valueParts.join('=')];
}

/** Returns the password in a header value such as `Basic dXNlcjpwYXNz`, and an empty string for any other value. */
function basicPasswordOf(value: string): string {
  const match = BASIC_CREDENTIALS.exec(value);
  if (!match) return '';

  const userAndPassword = Buffer.from(match[1]!, 'base64').toString();
  return userAndPassword.slice(userAndPassword.indexOf(':') + 1);
}

function searchableTextOf(body: RequestBody | undefined): string | undefined {
  if (typeof body !== 'object') return body;
  if (bodySources.has(body)) return searchableTextOf(bodySources.get(body));

  const isSearchable = body instanceof Uint8Array && body.length <= MAX_SEARCHED_LENGTH && isUtf8(body);
  return isSearchable ? Buffer.from(body).toString() : undefined;
}

/** Returns the text as it stands between the quotes of a JSON string. */
function escapeAsJsonString(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}
