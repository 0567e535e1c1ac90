import type { Layer } from '../../settings/assignment.js';
import { squash } from '../../settings/spelling.js';
import type { SpringKeys, SpringSection } from './spring-keys.js';
import type { Borrower, Table } from './table.js';

const ROOT = 'spring.security.oauth2.client';

function placeOf(method: string): string {
  if (/^(client_secret_)?(basic|post)$/i.test(method)) return /post$/i.test(method) ? 'body' : 'header';
  throw new Error(
    'names a method that is not built in, so no secret is sent. Use auth.oauth2.private-key, or auth.token-source',
  );
}

/** Under `spring.security.oauth2.client.registration.<id>`, with the keys of its provider. */
export const SECURITY: Table = {
  'client-id': { to: 'auth.oauth2.clientId' },
  'client-secret': { to: 'auth.oauth2.clientSecret' },
  scope: { to: 'auth.oauth2.scopes' },
  'client-authentication-method': { to: 'auth.oauth2.credentialsIn', convert: placeOf },
  'token-uri': { to: 'auth.oauth2.tokenUrl' },
  'issuer-uri': { to: 'auth.oauth2.issuer' },
};

export function fromSecurity(spring: SpringKeys, { name, inherits }: Borrower): Layer {
  const isOn = spring.isOn('feign.oauth2.enabled');
  const chosen = isOn && inherits ? spring.text('feign.oauth2.client-registration-id') : undefined;
  const id = chosen ?? name;
  const registration = spring
    .under(`${ROOT}.registration`)
    .filter(({ key }) => squash(key.head) === squash(id))
    .map((entry) => ({ ...entry, key: entry.key.tail }));
  function advise(entries: SpringSection, advice: string): Layer {
    for (const { property } of entries) spring.notices.advise(advice, advice, property);
    return [];
  }

  if (registration.length === 0) {
    const advice = `No registration '${id}' stands under ${ROOT}.registration, so calls have no token. Add it, or use auth.oauth2`;
    return isOn && inherits ? advise(spring.under('feign.oauth2.enabled'), advice) : [];
  }
  if (!isOn)
    return advise(
      registration,
      `To send its token to '${name}', set spring.cloud.openfeign.oauth2.enabled, or use auth.oauth2`,
    );
  if (spring.text('authorization-grant-type', registration) !== 'client_credentials') {
    return advise(
      registration,
      "Only the client_credentials grant is read here. For a user's token, use auth.oauth2.grant or propagate-headers",
    );
  }
  const provider = spring.under(`${ROOT}.provider.${spring.text('provider', registration) ?? id}`);
  const layer = spring.apply(SECURITY, [...spring.under('', provider), ...registration]);
  const has = (setting: string): boolean => layer.some(({ path }) => path.at(-1) === setting);
  // Another method would not send the secret itself.
  if (spring.under('client-authentication-method', registration).length > 0 && !has('credentialsIn')) return [];
  if (['clientId', 'clientSecret'].every(has) && ['tokenUrl', 'issuer'].some(has)) return layer;
  return advise(registration, "It needs client-id, client-secret and its provider's token-uri or issuer-uri");
}
