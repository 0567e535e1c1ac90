import LinkHeader from 'http-link-header';
import type { Attempt } from '../call/attempt.js';
import type { PageRequest } from '../call/call.js';
import type { Paging } from '../contract/metadata.js';
import { resolveLink } from '../http/link.js';
import type { RawResponse } from '../http/response.js';
import { kindOf, requireEntries } from '../text/values.js';
import type { Check } from './result-check.js';

/** One page of a `@Paged` method. */
export class Page {
  constructor(
    readonly items: readonly unknown[],
    readonly next: PageRequest | undefined,
    /** The attempt that fetched it. */
    readonly attempt: Attempt,
    readonly response: RawResponse,
  ) {}
}

function itemsIn(body: unknown, { items }: Paging): readonly unknown[] {
  if (body === undefined) return [];
  const steps = typeof items === 'string' ? items.split('.') : [];
  const found =
    typeof items === 'function'
      ? items(body as never)
      : steps.reduce(
          (parent, step) => (parent === null ? null : (Object(parent) as Record<string, unknown>)[step]),
          body as unknown,
        );
  if (Array.isArray(found)) return found;
  if (found === null || (found === undefined && typeof items === 'function')) return [];
  if (typeof items !== 'string')
    throw new Error(`a page's items are ${kindOf(found)}, not a list. Say where they are with @Paged({ items })`);
  throw new Error(`a page's '${items}' is ${kindOf(found)}, not a list. If empty pages lack it, give items a function`);
}

function nextAfter(
  response: RawResponse,
  body: unknown,
  { next }: Paging,
  previous: PageRequest | undefined,
): PageRequest | undefined {
  const { status, headers, request } = response;
  const given = next
    ? next({ status, headers, body: body as never })
    : LinkHeader.parse(headers.get('link') ?? '').rel('next')[0]?.uri;
  if (!given) return undefined;
  if (typeof given === 'string' || given instanceof URL)
    return { link: resolveLink(String(given), request.url), query: [] };
  const query = requireEntries(given, 'what next() gives');
  if (query.length === 0) return undefined;
  const kept = previous?.query.filter(([name]) => !Object.hasOwn(given, name)) ?? [];
  return { link: previous?.link, query: [...kept, ...query] };
}

export async function readPage(
  attempt: Attempt,
  response: RawResponse,
  body: unknown,
  paging: Paging,
  check: Check | undefined,
): Promise<Page> {
  const items: unknown[] = [];
  for (const item of itemsIn(body, paging)) items.push(check ? await check(item) : item);
  const next = body === undefined && paging.next ? undefined : nextAfter(response, body, paging, attempt.call.page);
  return new Page(items, next, attempt, response);
}
