import { randomUUID } from 'node:crypto';
import { fixedUrlOf } from '../balancing/service.js';
import { wrongSetting } from '../call/method-setup.js';
import { identityOf } from '../call/resources.js';
import { digestOf } from '../http/digest.js';
import type { Assignment } from '../settings/assignment.js';
import { ComponentRef } from '../settings/component.js';
import { isUnder } from '../settings/merge.js';
import { certificatesOf } from '../transport/connections.js';
import { proxiesOf } from '../transport/proxies.js';
import type { CachingSetup } from './settings.js';

/** The settings that change neither where a request goes nor who sends it. Every other is part of the cache key. */
const HARMLESS = [
  // Their effect shows in the request, which is in the key.
  ...['contract', 'path', 'defaultRequestHeaders', 'defaultQueryParameters', 'propagateHeaders', 'identity'],
  ...['collectionFormat', 'decodeSlash', 'allowGetBody', 'encoder', 'queryMapEncoder', 'apiVersion'],
  ...['nestedKeys', 'emptyLists', 'stringBody', 'bytesInJson', 'timeZone', 'preset'],
  // They apply anew for each caller.
  ...['responseInterceptors', 'decoder', 'errorDecoder', 'decode404', 'responseType', 'bigIntegers', 'bigDecimals'],
  ...['stream', 'streamDecoder', 'errorExcerpt'],
  ...['enabled', 'fallbackOn', 'invocationHandlerFactory', 'logger', 'loggerLevel', 'redact'],
  ...['cache.enabled', 'cache.ttl', 'cache.staleIfError', 'cache.maxSize', 'cache.store', 'cache.evicts', 'coalesce'],
  // They decide when and how the same request is sent.
  ...[
    'timeout',
    'deadlineHeader',
    'connectTimeout',
    'readTimeout',
    'retry',
    'retryer',
    'idempotent',
    'idempotencyKey',
    'hedge',
  ],
  ...[
    'circuitBreaker',
    'bulkhead',
    'rateLimit',
    'loadBalancer.refreshInterval',
    'loadBalancer.keepOnEmpty',
    'compression',
    'http2',
  ],
  ...['maxConnections', 'idleTimeout', 'maxConnectionAge', 'maxHeaderSize', 'maxResponseSize'],
];

/** Without `identity`, these stop start-up. Any other component that may see the caller turns sharing off. */
const REFUSED = ['requestInterceptors', 'target', 'cookieJar', 'transport'];
const PROCESS = randomUUID();

const nameOf = ({ path }: Assignment): string => path.join('.');
const componentsOf = ({ value }: Assignment): ComponentRef[] =>
  [value].flat().filter((each) => each instanceof ComponentRef);

function countedSettings({ merged }: CachingSetup): Assignment[] {
  return merged.assignments.filter((each) => !HARMLESS.some((name) => isUnder(nameOf(each), name)));
}

/** False if a component may tell callers apart after the cache has looked, and no `identity` names them. */
export function knowsCallers(setup: CachingSetup): boolean {
  if (setup.settings.identity) return true;
  // Discovery and a token source run outside of any call.
  const unseen = countedSettings(setup)
    .filter((each) => componentsOf(each).length > 0)
    .map(nameOf)
    .filter((name) => name !== 'loadBalancer.discovery' && name !== 'auth.tokenSource');
  const name = REFUSED.find((each) => unseen.includes(each)) ?? unseen[0];
  if (name === undefined) return true;
  const problem = `cache and coalesce need identity, as its ${name} may tell callers apart unseen`;
  const fix = "Set identity to a component that names the caller, or to 'shared' if all callers may get the same reply";
  if (REFUSED.includes(name)) throw wrongSetting(setup, name, `${problem}. ${fix}`);
  setup.warnOnce(`${setup.client.type.name}: ${problem}. Until then no reply is shared. ${fix}.`);
  return false;
}

/**
 * Code has no value to compare. A declared component is taken to be the same in all replicas that have its name and
 * source text. One that is handed in at run time may hold a tenant's secret, so it equals only itself.
 */
function componentValue(ref: ComponentRef, method: string, { client }: CachingSetup): unknown {
  const { target, name, label } = ref;
  if (name === undefined && client.runTimeLayers.flat().flatMap(componentsOf).includes(ref))
    return [PROCESS, identityOf(target)];
  return [name, label, String(typeof target === 'function' ? target : Reflect.get(target, method))];
}

/** What settings lead to that only name a file, a variable or a registry. */
function indirectValues({ client, settings }: CachingSetup): unknown {
  if (client.mock) return [PROCESS, identityOf(client.mock)];
  const { tls, auth, proxy, transport, url, target, loadBalancer } = settings;
  const choice = loadBalancer.discovery ?? client.registries.automatic[0]?.name;
  const isLookedUp = !fixedUrlOf(url) && !target && !loadBalancer.servers?.length && typeof choice === 'string';
  const registry = isLookedUp ? client.registries.settings[choice] : undefined;
  return [
    [tls, auth?.oauth2?.tls, registry?.tls].map((each) => certificatesOf(each, 'tls')),
    proxy && proxiesOf(proxy, transport),
    isLookedUp && [choice, { ...registry, tls: undefined }],
  ];
}

/** Stands for all of a method's settings that can change where a request goes, or who sends it. */
export function settingsKeyOf(setup: CachingSetup): string {
  const values = countedSettings(setup)
    .filter((each) => !/(^|\.)tls\.(ca|cert|key|pfx)$/.test(nameOf(each)))
    .map((each) => {
      const components = componentsOf(each).map((ref) => componentValue(ref, each.facts.method!, setup));
      return JSON.stringify([each.path, components.length > 0 ? components : each.value]);
    });
  return digestOf(values.sort(), indirectValues(setup));
}
