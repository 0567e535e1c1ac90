import type { Layer } from '../../settings/assignment.js';
import { squash } from '../../settings/spelling.js';
import type { ConfiguredClient } from './spring-client.js';
import type { SpringKeys, SpringSection } from './spring-keys.js';
import { giveAdvice, type Table } from './table.js';

const PREFIX = 'spring.security.oauth2.client';

/** Returns the part of the token request in which a `client-authentication-method` sends the credentials. */
function credentialsLocationFor(method: string): 'header' | 'body' {
  switch (method.toLowerCase()) {
    case 'basic':
    case 'client_secret_basic':
      return 'header';
    case 'post':
    case 'client_secret_post':
      return 'body';
    default:
      throw new Error(
        'names a method that is not built in, so no secret is sent. Use auth.oauth2.private-key, or auth.token-source',
      );
  }
}

/** What the keys under `spring.security.oauth2.client.registration.<id>`, and those of its provider, mean here. */
export const SECURITY: Table = {
  'client-id': { to: 'auth.oauth2.clientId' },
  'client-secret': { to: 'auth.oauth2.clientSecret' },
  scope: { to: 'auth.oauth2.scopes' },
  'client-authentication-method': { to: 'auth.oauth2.credentialsIn', convert: credentialsLocationFor },
  'token-uri': { to: 'auth.oauth2.tokenUrl' },
  'issuer-uri': { to: 'auth.oauth2.issuer' },
};

/**
 * Returns the OAuth 2 settings that a client registration of Spring Security gives a client. As in Spring, that is the
 * registration that `feign.oauth2.client-registration-id` names, or else the one that is named after the service.
 */
export function fromSecurity(spring: SpringKeys, { name, inheritsDefaults }: ConfiguredClient): Layer {
  const isEnabled = spring.flag('feign.oauth2.enabled');
  const usesSharedKeys = isEnabled && inheritsDefaults;
  const sharedId = usesSharedKeys ? spring.text('feign.oauth2.client-registration-id') : undefined;
  const id = sharedId ?? name;
  const registration = findRegistration(spring, id);

  if (registration.length === 0) {
    const advice = `No registration '${id}' stands under ${PREFIX}.registration, so calls have no token. Add it, or use auth.oauth2`;
    if (usesSharedKeys) adviseOnKeys(spring, spring.under('feign.oauth2.enabled'), advice);
    return [];
  }

  if (!isEnabled) {
    const advice = `To send its token to '${name}', set spring.cloud.openfeign.oauth2.enabled, or use auth.oauth2`;
    adviseOnKeys(spring, registration, advice);
    return [];
  }

  return fromRegistration(spring, id, registration);
}

function findRegistration(spring: SpringKeys, id: string): SpringSection {
  const entries = spring.under(`${PREFIX}.registration`).filter(({ key }) => squash(key.head) === squash(id));
  return entries.map((entry) => ({ ...entry, key: entry.key.tail }));
}

/** Returns no settings at all unless the registration has everything that a token request needs. */
function fromRegistration(spring: SpringKeys, id: string, registration: SpringSection): Layer {
  if (spring.text('authorization-grant-type', registration) !== 'client_credentials') {
    const advice =
      "Only the client_credentials grant is read here. For a user's token, use auth.oauth2.grant or propagate-headers";
    adviseOnKeys(spring, registration, advice);
    return [];
  }

  const providerId = spring.text('provider', registration) ?? id;
  const provider = spring.under(`${PREFIX}.provider.${providerId}`);
  const layer = spring.toLayer(SECURITY, [...provider, ...registration]);
  const isSet = (setting: string): boolean => layer.some(({ path }) => path.at(-1) === setting);

  // With a method that is not built in, Spring would not send the secret itself. So it is not sent here either.
  const hasUnknownMethod = spring.has('client-authentication-method', registration) && !isSet('credentialsIn');
  if (hasUnknownMethod) return [];

  const hasCredentials = isSet('clientId') && isSet('clientSecret');
  const hasTokenServer = isSet('tokenUrl') || isSet('issuer');
  if (hasCredentials && hasTokenServer) return layer;

  adviseOnKeys(spring, registration, "It needs client-id, client-secret and its provider's token-uri or issuer-uri");
  return [];
}

function adviseOnKeys(spring: SpringKeys, section: SpringSection, advice: string): void {
  for (const { property } of section) giveAdvice({ advice }, property, spring.notices);
}
