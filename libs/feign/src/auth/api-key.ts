import type { Attempt, Send } from '../call/attempt.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { addMissingCookies, cookiePair } from '../http/cookies.js';
import { headerFault } from '../http/headers.js';
import { FeignQuery } from '../http/query.js';
import { section, type Section } from '../settings/kinds.js';
import { choice, text, token } from '../settings/value-kinds.js';

const apiKeyShape = {
  /** The name of the header, query parameter or cookie that carries the key. */
  name: text,
  /** The key. */
  value: token,
  /** Where the key goes: `header` if unset, `query` or `cookie`. */
  in: choice(['header', 'query', 'cookie']),
};

export type ApiKeySection = Section<typeof apiKeyShape>;
export const apiKeySettings: ApiKeySection = section(apiKeyShape);

type Setup = MethodSetup<{ auth: Section<{ apiKey: typeof apiKeySettings }> }>;

/** Adds the key, unless the call has a value of that name. */
export function withApiKey(next: Send, setup: Setup): Send {
  const { name = '', value = '', in: location = 'header' } = setup.settings.auth!.apiKey!;
  if (!name || !value) throw wrongSetting(setup, 'auth.apiKey', 'auth.apiKey needs name and value');
  // The name of a cookie follows the same rules as that of a header.
  if (location !== 'query' && headerFault(name, '')) {
    throw wrongSetting(setup, 'auth.apiKey', `auth.apiKey.name is no valid ${location} name`);
  }
  // The server has issued the value, so a `%` in it is already an encoding, and must not be encoded again.
  const cookie = cookiePair(name, value).replaceAll('%25', '%');

  return (attempt) => {
    const { headers, query } = attempt.request;
    if (location === 'cookie') addMissingCookies(headers, [cookie]);
    if (location === 'header' && !headers.has(name)) headers.append(name, value);
    if (location === 'query' && !query.has(name)) query.append(name, value);
    return next(attempt);
  };
}

/** The first request of an attempt, before any redirect. */
interface FirstRequest {
  readonly origin: string;
  readonly key: string | undefined;
  hasLeftOrigin: boolean;
}

/**
 * A redirect replaces the query, and so would lose a key that is sent there. This stage runs for each hop. It adds the
 * key again while the redirects stay at the first origin. Once they have left it, it removes the key instead.
 */
export function withApiKeyOnRedirects(next: Send, { settings }: Setup): Send {
  const { name = '', in: location } = settings.auth?.apiKey ?? {};
  if (location !== 'query') return next;
  const firstRequests = new WeakMap<Attempt, FirstRequest>();

  return (attempt) => {
    const { request } = attempt;
    const first = firstRequests.get(attempt);
    if (!first) {
      firstRequests.set(attempt, { origin: request.origin, key: request.query.get(name), hasLeftOrigin: false });
    } else if (first.key !== undefined) {
      if (request.origin !== first.origin) first.hasLeftOrigin = true;
      if (first.hasLeftOrigin) request.query = withoutValue(request.query, first.key);
      else if (!request.query.has(name)) request.query.append(name, first.key);
    }
    return next(attempt);
  };
}

/** Removes each parameter that has this value, whatever its name. The remaining ones keep their exact encoding. */
function withoutValue(query: FeignQuery, unwanted: string): FeignQuery {
  const pairs = query.toString().split('&');
  const kept = pairs.filter((pair) => {
    const [value] = new URLSearchParams(pair).values();
    return value !== unwanted;
  });
  return new FeignQuery(kept.join('&'));
}
