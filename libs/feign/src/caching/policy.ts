import CachePolicy from 'http-cache-semantics';
import type { Recorded } from '../call/outcome.js';
import { digestOf } from '../http/digest.js';
import type { FeignHeaders } from '../http/headers.js';
import type { FeignRequest } from '../http/request.js';
import { isOutageStatus, isSuccess } from '../http/response.js';
import type { Entry } from './entry.js';

type Directives = ReadonlyMap<string, string>;
type Options = { readonly ttl: number | undefined; readonly staleIfError: number | undefined };

const NONE: Directives = new Map();
const DIRECTIVE = /([\w-]+)(?:=("(?:[^"\\]|\\.)*"|[^,\s]*))?/g;
/** A 304 describes the stored body, and cannot change these. */
const OF_THE_BODY = /^(etag|content-(length|encoding|range|md5))$/;

/** http-cache-semantics knows neither other letter cases, nor commas in quotes, nor that the first of two counts. */
function directivesOf(header: string | undefined): Directives {
  if (header === undefined) return NONE;
  const all = [...header.matchAll(DIRECTIVE)].reverse();
  return new Map(all.map(([, name, value = '']) => [name!.toLowerCase(), value.replace(/^"|"$/g, '')]));
}

/** Whole seconds as milliseconds. */
const timeOf = (text: string | undefined): number | undefined =>
  text !== undefined && /^\d+$/.test(text) ? Math.min(Number(text), 2 ** 31) * 1000 : undefined;

export const forbidsStoring = (headers: FeignHeaders): boolean =>
  directivesOf(headers.get('cache-control')).has('no-store');

function variedBy(vary: string | undefined, request: FeignHeaders): string {
  return vary === undefined ? '' : digestOf(vary.split(',').map((name) => request.get(name.trim())));
}

function lifetimeOf({ headers }: Recorded, directives: Directives): number {
  if (directives.has('no-cache') || timeOf(headers.age ?? '0') === undefined) return 0;
  const maxAge = directives.has('max-age') && `max-age=${(timeOf(directives.get('max-age')) ?? 0) / 1000}`;
  // `Date.parse` would make a year of `0`, and a date of much else.
  const expires = headers.expires?.replace(/^(?![A-Za-z]{3,9},? .*\d\d:\d\d:\d\d).*/, 'invalid');
  const reply = { date: headers.date, expires, pragma: headers.pragma, 'cache-control': maxAge || undefined };
  // An API's reply gets no lifetime by a guess from `Last-Modified`. It is revalidated instead.
  const options = { shared: false, cacheHeuristic: 0 };
  const policy = new CachePolicy({ headers: {} }, { status: 200, headers: reply }, options);
  return policy.timeToLive();
}

/** The entry for a reply, unless it must not be stored or could never be used. */
export function entryFor(
  reply: Recorded,
  request: FeignHeaders,
  { ttl, staleIfError = 0 }: Options,
): Entry | undefined {
  const { status, headers, body } = reply;
  const directives = directivesOf(headers['cache-control']);
  if (directives.has('no-store') || forbidsStoring(request) || headers.vary?.includes('*')) return undefined;
  if ([206, 304, 412, 416].includes(status) || isOutageStatus(status)) return undefined;
  const isFixed = ttl !== undefined && isSuccess(status);
  // The lifetime of what a redirect leads to is not that of the redirect.
  if (!isFixed && reply.wasRedirected) return undefined;
  const lifetime = isFixed ? ttl : lifetimeOf(reply, directives);
  if (lifetime === 0 && !isSuccess(status)) return undefined;
  const isStrict = !isFixed && (directives.has('must-revalidate') || directives.has('no-cache'));
  const grace = (name: string, least: number): number =>
    isStrict ? 0 : Math.max(least, timeOf(directives.get(name)) ?? 0);
  const age = isFixed ? 0 : (timeOf(headers.age) ?? 0);
  const entry = {
    ...{ status, headers, body, lifetime, isStrict, born: Date.now() - age },
    whileRevalidating: grace('stale-while-revalidate', 0),
    ifError: grace('stale-if-error', staleIfError),
    varied: variedBy(headers.vary, request),
  };
  return usefulFor(entry) > 0 ? entry : undefined;
}

const staleFor = ({ born, lifetime }: Entry): number => Date.now() - born - lifetime;

/** For how long an entry is worth keeping. */
export function usefulFor(entry: Entry): number {
  const { headers, whileRevalidating, ifError } = entry;
  return (headers.etag ?? headers['last-modified']) ? Infinity : Math.max(whileRevalidating, ifError) - staleFor(entry);
}

export const matches = (entry: Entry, request: FeignHeaders): boolean =>
  entry.varied === variedBy(entry.headers.vary, request);

export const mayAnswerError = (entry: Entry): boolean => staleFor(entry) < entry.ifError;

/** Whether an entry can answer a request as it is, or while it is renewed, or not without asking the service. */
export function standingOf(entry: Entry, request: FeignHeaders): 'fresh' | 'renew' | 'ask' {
  const header = request.get('cache-control') ?? request.get('pragma');
  const wishes = directivesOf(header);
  const stale = staleFor(entry);
  const isTooOld = stale + entry.lifetime >= (timeOf(wishes.get('max-age')) ?? Infinity);
  if (wishes.has('no-cache') || wishes.has('no-store') || isTooOld) return 'ask';
  if (wishes.has('min-fresh')) return stale + (timeOf(wishes.get('min-fresh')) ?? 0) < 0 ? 'fresh' : 'ask';
  const tolerated = wishes.has('max-stale') && !entry.isStrict ? (timeOf(wishes.get('max-stale')) ?? Infinity) : 0;
  return stale < tolerated ? 'fresh' : stale < entry.whileRevalidating ? 'renew' : 'ask';
}

/** Adds the entry's validators to a request. False if it has none. */
export function addValidators({ headers }: Entry, request: FeignRequest): boolean {
  // On any other verb, they would be a precondition.
  if (!/^(GET|HEAD)$/.test(request.method)) return false;
  request.headers.set('If-None-Match', headers.etag);
  request.headers.set('If-Modified-Since', headers['last-modified']);
  return (headers.etag ?? headers['last-modified']) !== undefined;
}

/** The stored reply with the headers of the 304 that has confirmed it. */
export function confirmed({ status, headers, body }: Entry, by: Recorded): Recorded {
  const kept = Object.entries(headers).filter(([name]) => name !== 'age');
  const updates = Object.entries(by.headers).filter(([name]) => !OF_THE_BODY.test(name));
  return { status, body, headers: Object.fromEntries([...kept, ...updates]), wasRedirected: by.wasRedirected };
}

/** The stored reply as it is served now. */
export function served({ status, headers, body, born }: Entry): Recorded {
  return { status, body, headers: { ...headers, age: String(Math.max(0, Math.floor((Date.now() - born) / 1000))) } };
}
