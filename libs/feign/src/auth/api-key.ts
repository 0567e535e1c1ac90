import type { Attempt, Send } from '../call/attempt.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { addMissingCookies, cookiePair } from '../http/cookies.js';
import { headerFault } from '../http/headers.js';
import { FeignQuery } from '../http/query.js';
import { choice, section, type Section, text, token } from '../settings/kinds.js';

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
  const { name = '', value = '', in: place = 'header' } = setup.settings.auth!.apiKey!;
  if (!name || !value) throw wrongSetting(setup, 'auth.apiKey', 'auth.apiKey needs name and value');
  if (place !== 'query' && headerFault(name, ''))
    throw wrongSetting(setup, 'auth.apiKey', `auth.apiKey.name is no valid ${place} name`);
  // The value is the one that the server has issued, so a `%` in it is already an encoding.
  const cookie = cookiePair(name, value).replaceAll('%25', '%');
  return (attempt) => {
    const { headers, query } = attempt.request;
    if (place === 'cookie') addMissingCookies(headers, [cookie]);
    else if (place === 'header' && !headers.has(name)) headers.append(name, value);
    else if (place === 'query' && !query.has(name)) query.append(name, value);
    return next(attempt);
  };
}

/** A redirect replaces the query. This keeps a key in it at its own origin, until it first leaves that. */
export function withApiKeyOnRedirects(next: Send, { settings }: Setup): Send {
  const { name, in: place } = settings.auth?.apiKey ?? {};
  if (place !== 'query') return next;
  const firsts = new WeakMap<Attempt, { origin: string; key: string | undefined; hasLeft?: boolean }>();
  return (attempt) => {
    const { origin, query } = attempt.request;
    const first = firsts.get(attempt);
    if (!first) firsts.set(attempt, { origin, key: query.get(name!) });
    else if (first.key !== undefined) {
      first.hasLeft ||= origin !== first.origin;
      if (first.hasLeft) attempt.request.query = withoutValue(query, first.key);
      else if (!query.has(name!)) query.append(name!, first.key);
    }
    return next(attempt);
  };
}

function withoutValue(query: FeignQuery, value: string): FeignQuery {
  const pairs = query.toString().split('&');
  return new FeignQuery(pairs.filter((pair) => new URLSearchParams(pair).values().next().value !== value).join('&'));
}
