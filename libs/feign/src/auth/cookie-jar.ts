import type { Awaitable } from '../async/awaitable.js';
import type { Attempt, Send } from '../call/attempt.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { addMissingCookies } from '../http/cookies.js';
import { component } from '../settings/kinds.js';
import { throttled } from '../telemetry/quiet-logs.js';

/** Keeps a session's cookies. tough-cookie's `CookieJar` is one. */
export interface CookieJar {
  getCookieString(url: string): Awaitable<string | undefined>;
  setCookie(text: string, url: string): unknown;
}

export const cookieSettings = {
  /** A component that keeps a session's cookies, across redirects too. All calls of the client share that session. */
  cookieJar: component<CookieJar>('getCookieString'),
};

/** The cookies that a call has brought itself, and the origin that they are meant for. */
interface OwnCookies {
  readonly origin: string;
  header: string | undefined;
}

/** Sends the jar's cookies with each request, and stores those of each response. It runs for each hop of a redirect. */
export function withCookieJar(next: Send, setup: MethodSetup<typeof cookieSettings>): Send {
  const jar = setup.settings.cookieJar;
  if (!jar) return next;
  if (typeof jar.setCookie !== 'function') {
    throw wrongSetting(setup, 'cookieJar', 'its cookieJar has no method setCookie()');
  }
  const warn = throttled(setup.logger.warn);
  const ownCookies = new WeakMap<Attempt, OwnCookies>();

  /**
   * Resets the `Cookie` header to the call's own cookies. A redirect has copied the jar's cookies too, and those may
   * have changed since.
   */
  function keepOnlyOwnCookies(attempt: Attempt): void {
    const { headers, origin } = attempt.request;
    let own = ownCookies.get(attempt);
    if (!own) {
      own = { origin, header: headers.getAll('cookie').join('; ') || undefined };
      ownCookies.set(attempt, own);
    }
    // Once a redirect has left the first origin, the call's own cookies are dropped, even if a later one leads back.
    if (origin !== own.origin) own.header = undefined;
    headers.set('Cookie', own.header);
  }

  return async (attempt) => {
    const { headers, origin, url } = attempt.request;
    keepOnlyOwnCookies(attempt);
    const fromJar = (await jar.getCookieString(url)) ?? '';
    addMissingCookies(headers, fromJar.split(/; */).filter(Boolean));

    const response = await next(attempt);
    for (const cookie of response.headers.getAll('set-cookie')) {
      try {
        await jar.setCookie(cookie, url);
      } catch {
        // A jar refuses a cookie that is broken or for another domain. Its error is not logged, as it may quote the cookie.
        warn(() => `${setup.source.methodKey}: the cookie jar refused a cookie of ${origin}.`);
      }
    }
    return response;
  };
}
