import { createHash } from 'node:crypto';
import type { PageRequest } from '../call/call.js';
import { Page } from '../codec/page.js';

/** What makes two requests the same page. A hash, since one is kept for each page. */
function keyOf(url: string): string {
  const { pathname, searchParams } = new URL(url);
  searchParams.sort();
  return createHash('sha1').update(`${pathname}?${searchParams.toString()}`).digest('base64');
}

/** The elements of all pages. Each is fetched when the reader has taken the last element of the one before. */
export async function* elementsOfPages(
  fetchPage: (request: PageRequest | undefined) => Promise<unknown>,
  otherwise: (answer: unknown) => AsyncIterable<unknown> | Iterable<unknown>,
): AsyncGenerator<unknown> {
  const seen = new Set<string>();

  /** A function of its own, so that a page is let go before the next is fetched. */
  async function* readOne(request: PageRequest | undefined): AsyncGenerator<unknown, PageRequest | undefined> {
    const page = await fetchPage(request);
    if (!(page instanceof Page)) {
      yield* otherwise(page);
      return undefined;
    }
    const { items, next, attempt, response } = page;
    const repeated = (): Error =>
      attempt.unreadable(response, 'the next page repeats an earlier request, so the pages would never end');
    const key = keyOf(response.request.url);
    if (seen.has(key)) throw repeated();
    seen.add(key);
    for (const item of items) {
      attempt.call.signal?.throwIfAborted();
      yield item;
    }
    if (next?.link && next.query.length === 0 && seen.has(keyOf(next.link))) throw repeated();
    return next;
  }

  let request: PageRequest | undefined;
  do request = yield* readOne(request);
  while (request);
}
