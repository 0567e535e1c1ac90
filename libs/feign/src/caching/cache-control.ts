import type { FeignHeaders } from '../http/headers.js';

export type Directives = ReadonlyMap<string, string>;

const NONE: Directives = new Map();
const DIRECTIVE = /([\w-]+)(?:=("(?:[^"\\]|\\.)*"|[^,\s]*))?/g;

/** Names are in any letter case, a value in quotes may hold commas, and the first of two counts. */
export function directivesOf(header: string | undefined): Directives {
  if (header === undefined) return NONE;
  const all = [...header.matchAll(DIRECTIVE)].reverse();
  return new Map(all.map(([, name, value = '']) => [name!.toLowerCase(), value.replace(/^"|"$/g, '')]));
}

export const requestDirectives = (headers: FeignHeaders): Directives =>
  directivesOf(headers.get('cache-control') ?? headers.get('pragma'));

export const forbidsStoring = (headers: FeignHeaders): boolean =>
  directivesOf(headers.get('cache-control')).has('no-store');

/** Whole seconds as milliseconds. */
export const deltaOf = (text: string | undefined): number | undefined =>
  text !== undefined && /^\d+$/.test(text) ? Math.min(Number(text), 2 ** 31) * 1000 : undefined;
