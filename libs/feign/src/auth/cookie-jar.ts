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

export function withCookieJar(next: Send, setup: MethodSetup<typeof cookieSettings>): Send {
  const { cookieJar: jar } = setup.settings;
  if (!jar) return next;
  if (typeof jar.setCookie !== 'function')
    throw wrongSetting(setup, 'cookieJar', 'its cookieJar has no method setCookie()');
  const warn = throttled(setup.logger.warn);
  /** The call's own cookies. A redirect copies those of the jar too, which may no longer hold. */
  const own = new WeakMap<Attempt, { origin: string; cookies: string | undefined }>();

  return async (attempt) => {
    const { headers, origin, url } = attempt.request;
    if (!own.has(attempt)) own.set(attempt, { origin, cookies: headers.getAll('cookie').join('; ') || undefined });
    const first = own.get(attempt)!;
    if (origin !== first.origin) first.cookies = undefined;
    headers.set('Cookie', first.cookies);
    addMissingCookies(headers, (await jar.getCookieString(url))?.split(/; */).filter(Boolean) ?? []);

    const response = await next(attempt);
    for (const cookie of response.headers.getAll('set-cookie')) {
      try {
        await jar.setCookie(cookie, url);
      } catch {
        // As a browser does, a jar refuses a cookie that is broken or for another domain. Its error may quote it.
        warn(() => `${setup.source.methodKey}: the cookie jar refused a cookie of ${origin}.`);
      }
    }
    return response;
  };
}
