import { createHash } from 'node:crypto';
import type { PageRequest } from '../call/call.js';
import { Page } from '../codec/page.js';
import type { Paging } from '../contract/metadata.js';
import { FeignDecodeError } from '../http/errors.js';
import { toJson } from '../request/json.js';

/** Returns a key that is equal for two requests of the same page. It is hashed to be short, since every key is kept. */
function keyOf(url: string, valuesOutsideUrl: PageRequest['values'] = []): string {
  const { pathname, searchParams } = new URL(url);
  searchParams.sort();
  const request = `${pathname}?${searchParams.toString()} ${toJson(valuesOutsideUrl)}`;
  return createHash('sha1').update(request).digest('base64');
}

export function unreadablePage({ call, response }: Pick<Page, 'call' | 'response'>, problem: string): Error {
  const { redactor, origin } = call;
  const message = `${redactor.line(response.request)}: ${redactor.text(problem, response.request)}`;
  return new FeignDecodeError(message, origin, /* body */ undefined, /* cause */ undefined, response);
}

function endlessPagesError(page: Page): Error {
  return unreadablePage(page, 'the next page repeats an earlier request, so the pages would never end');
}

/**
 * The elements of all pages. Each page is fetched when the reader has taken the last element of the one before.
 * @param elementsOf Reads a result that is no page, such as that of the fallback.
 */
export async function* elementsOfPages(
  paging: Paging,
  fetchPage: (request: PageRequest | undefined) => Promise<unknown>,
  elementsOf: (result: unknown) => AsyncIterable<unknown> | Iterable<unknown>,
): AsyncGenerator<unknown> {
  const fetchedKeys = new Set<string>();
  const areValuesInUrl = (paging.in ?? 'query') === 'query';

  /**
   * Yields one page's elements, and returns the request for the next page. Being a separate function lets each page be
   * freed before the next is fetched.
   */
  async function* readPage(request?: PageRequest): AsyncGenerator<unknown, PageRequest | undefined> {
    const page = await fetchPage(request);
    if (!(page instanceof Page)) {
      yield* elementsOf(page);
      return undefined;
    }

    const key = keyOf(page.response.request.url, areValuesInUrl ? undefined : request?.values);
    if (fetchedKeys.has(key)) throw endlessPagesError(page);
    fetchedKeys.add(key);

    for (const item of page.items) {
      page.call.signal?.throwIfAborted();
      yield item;
    }

    // If a link alone names the next page, a repetition shows before the request is sent.
    const { next } = page;
    const wholeNextUrl = next?.values ? undefined : next?.link;
    if (wholeNextUrl && fetchedKeys.has(keyOf(wholeNextUrl))) throw endlessPagesError(page);
    return next;
  }

  // The first page needs no request of its own: the call's arguments name it.
  let nextRequest = yield* readPage();
  while (nextRequest) nextRequest = yield* readPage(nextRequest);
}
