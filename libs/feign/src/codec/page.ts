import LinkHeader from 'http-link-header';
import type { Call, PageRequest } from '../call/call.js';
import type { Paging } from '../contract/metadata.js';
import { resolveLink } from '../http/link.js';
import type { RawResponse } from '../http/response.js';
import { kindOf, requireEntries } from '../text/values.js';

/** One page of a list. */
export class Page {
  constructor(
    readonly items: readonly unknown[],
    /** The request for the next page. The last page has none. */
    readonly next: PageRequest | undefined,
    /** The call that has fetched this page. */
    readonly call: Call,
    readonly response: RawResponse,
  ) {}
}

/** Makes a page from a decoded body, and checks each of its items against `@Returns` or the return type. */
export async function readPage(
  call: Call,
  response: RawResponse,
  body: unknown,
  paging: Paging,
  check: ((item: unknown, index: number, items: readonly unknown[]) => unknown) | undefined,
): Promise<Page> {
  const items: unknown[] = [];
  const sentItems = findItems(body, paging);
  for (const [index, item] of sentItems.entries()) items.push(check ? await check(item, index, sentItems) : item);

  const current = call.page;
  const { pageCount, itemCount } = current?.counts ?? { pageCount: 0, itemCount: 0 };
  const counts = { pageCount: pageCount + 1, itemCount: itemCount + items.length };
  const next = findNextPage(response, body, paging, current, counts);
  return new Page(items, next, call, response);
}

export function findItems(body: unknown, { items: selector }: Paging): readonly unknown[] {
  if (body === undefined) return [];

  let items: unknown = body;
  if (typeof selector === 'function') items = selector(body as never) ?? [];
  else if (typeof selector === 'string') items = valueAtPath(body, selector);

  if (Array.isArray(items)) return items;
  if (items === null) return [];

  if (typeof selector === 'string') {
    throw new Error(
      `a page's '${selector}' is ${kindOf(items)}, not a list. If empty pages lack it, give items a function`,
    );
  }
  throw new Error(`a page's items are ${kindOf(items)}, not a list. Say where they are with @Paged({ items })`);
}

/** Follows a dotted path such as `data.users`. A `null` on the way gives `null`, and a missing field `undefined`. */
function valueAtPath(root: unknown, path: string): unknown {
  let value = root;
  for (const key of path.split('.')) {
    if (value === null) return null;

    const parent = (value ?? {}) as Record<string, unknown>;
    value = parent[key];
  }
  return value;
}

/** @param current The request for the current page. The first page has none. */
function findNextPage(
  response: RawResponse,
  body: unknown,
  { next }: Paging,
  current: PageRequest | undefined,
  counts: NonNullable<PageRequest['counts']>,
): PageRequest | undefined {
  // A `next` function expects a body, so an empty response is the last page.
  if (next && body === undefined) return undefined;

  const { status, headers, request } = response;
  const linkOrValues = next ? next({ status, headers, body: body as never, ...counts }) : findNextLink(response);
  if (!linkOrValues) return undefined;

  if (typeof linkOrValues === 'string' || linkOrValues instanceof URL) {
    return { link: resolveLink(String(linkOrValues), request.url), counts };
  }

  // `next` has returned values. They replace those of the same name, and the others stay.
  const newValues = requireEntries(linkOrValues, 'what next() gives');
  // Many services mark the last page with an empty cursor, and would take that for a request for the first.
  if (newValues.every(([, value]) => value === '')) return undefined;

  const keptValues = current?.values?.filter(([name]) => !Object.hasOwn(linkOrValues, name)) ?? [];
  return { link: current?.link, values: [...keptValues, ...newValues], counts };
}

function findNextLink(response: RawResponse): string | undefined {
  const links = LinkHeader.parse(response.headers.get('link') ?? '');
  return links.rel('next')[0]?.uri;
}
