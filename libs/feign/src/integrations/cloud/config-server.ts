import { openRegistry } from '../../discovery/registries.js';
import { UnexpectedStatusError } from '../../discovery/registry-response.js';
import { openChannel, Servers } from '../../discovery/registry-servers.js';
import { Resources } from '../../call/resources.js';
import { registriesIn } from '../../config/settings-snapshot.js';
import { joinPaths } from '../../http/endpoint.js';
import { percentEncode } from '../../http/query.js';
import { Redactor } from '../../http/redactor.js';
import { duration, flag, list, number, secret, text, token, url } from '../../settings/kinds.js';
import { MAX_FILE_SIZE } from '../../sources/files.js';
import type { ConfigImporter, ImportContext, PropertyLookUp } from '../../sources/importer.js';
import { Placeholders } from '../../sources/placeholders.js';
import { sourcesIn } from './config-server-reply.js';
import { cancellationOf, type Keys, keysUnder } from './keys.js';

const PREFIX = 'spring.cloud.config';

/** Spring's keys, below the URL of the import and its parameters. */
function keysOf(location: string, property: PropertyLookUp): Keys {
  const [uri, query] = location.split('?');
  const written = new Map([...new URLSearchParams(query), ['uri', uri!]]);
  return keysUnder((key) => written.get(key.split('.').at(-1)!) || property(key), PREFIX);
}

/** The URLs of the service's instances, with the credentials and the path of their metadata. */
async function discover(service: string, { sets, signal, warn }: ImportContext): Promise<string[]> {
  const registries = registriesIn(sets);
  const [registry] = registries.automatic;
  if (!registry) throw new Error(`${PREFIX}.discovery.enabled is set, but no registry is`);
  const resources = new Resources();
  cancellationOf(signal).on(() => void resources.release());
  const reader = openRegistry(registry.name, registries, resources, new Redactor());
  const instances = await reader.instances(service, { warn, markServiceKnown: () => undefined });
  if (instances.length === 0) throw new Error(`${registry.name} has no instance of '${service}'`);
  return instances.map(({ url, metadata: { user = 'user', password, configPath = '' } = {} }) => {
    const credentials = password ? `${percentEncode(user)}:${percentEncode(password)}@` : '';
    return joinPaths(
      url.replace('://', () => `://${credentials}`),
      configPath,
    );
  });
}

async function load(location: string, context: ImportContext) {
  const key = keysOf(location, context.property);
  if (context.isOffline || key('enabled', flag) === false) return [];
  if (key('tls.enabled', flag)) context.warn(`${PREFIX}.tls has no effect here. Set NODE_EXTRA_CA_CERTS.`);
  const name = key('name', text) ?? (context.property('spring.application.name') || 'application');
  const profiles = key('profile', list(text))?.map((each) => each.trim()) ?? context.profiles;
  const label = key('label', text)?.replaceAll('/', '(_)');
  const segments = [name, profiles.join(), ...(label ? [label] : [])];
  const path = segments.map((segment) => `/${percentEncode(segment).replaceAll('%2C', ',')}`).join('');

  const urls = key('discovery.enabled', flag)
    ? await discover(key('discovery.service-id', text) ?? 'configserver', context)
    : (key('uri', list(url)) ?? ['http://localhost:8888']);
  const password = key('password', secret);
  const basic = password === undefined ? undefined : { username: key('username', text) ?? 'user', password };
  const headers = {
    ...new Placeholders(context.sets).mapAt(`${PREFIX}.headers`),
    'X-Config-Token': key('token', token),
  };
  const timeout = key('request-read-timeout', duration()) || 10_000;
  const send = openChannel(new Redactor(), cancellationOf(context.signal), { timeout, maxSize: MAX_FILE_SIZE });
  const full = urls.map((each) => joinPaths(each, path));
  return new Servers('Config Server', full, send).tryEach(async ({ send }) => {
    const answer = await send('', { basic, headers });
    // The words of a refusal may quote a broken file, with its secrets.
    if (answer.status !== 200)
      throw new UnexpectedStatusError(answer.status, `it answered ${answer.status} for ${path}`);
    return sourcesIn(answer.text, profiles, context);
  });
}

/** Imports `configserver:` from a Spring Cloud Config Server, as the keys under `spring.cloud.config` say. */
export function configServer(): ConfigImporter {
  return {
    prefix: 'configserver',
    load,
    servesBootstrap(property) {
      const key = keysOf('', property);
      return key('uri', text) !== undefined || !!key('discovery.enabled', flag);
    },
    onFailure(location, { property, isOptional }) {
      const key = keysOf(location, property);
      if (!key('fail-fast', flag)) return { stopsStartUp: !isOptional };
      const first = key('retry.initial-interval', duration()) ?? 1000;
      const longest = key('retry.max-interval', duration()) ?? 2000;
      const multiplier = key('retry.multiplier', number(1, Infinity, 'number')) ?? 1.1;
      const length = (key('retry.max-attempts', number(1, 1_000_000)) ?? 6) - 1;
      const retryDelays = Array.from({ length }, (_, index) => Math.min(first * multiplier ** index, longest));
      return { stopsStartUp: true, retryDelays };
    },
  };
}
