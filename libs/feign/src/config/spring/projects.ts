import { fixedUrlOf, serviceOf } from '../../balancing/service.js';
import type { Assignment, Layer } from '../../settings/assignment.js';
import { HYSTRIX } from './hystrix.js';
import { limitToMethods } from './limit-to-methods.js';
import { fromLoadBalancer, LOAD_BALANCER_SERVICE } from './load-balancer.js';
import { NOT_BUILT_IN } from './not-built-in.js';
import { fromOpenFeign, OPENFEIGN } from './openfeign.js';
import { EUREKA, fromEureka } from './registries.js';
import { fromResilience4j } from './resilience4j-layer.js';
import { fromRibbon, RIBBON_SERVICE } from './ribbon.js';
import { fromSecurity } from './security.js';
import type { ConfiguredClient } from './spring-client.js';
import type { SpringKeys } from './spring-keys.js';
import type { Table } from './table.js';

/** The rows that are looked up by a property's whole key. The `Router` follows their aliases and gives their advice. */
export const SPRING_KEYS: Table = { ...OPENFEIGN, ...HYSTRIX, ...EUREKA, ...NOT_BUILT_IN };

/** The rows for keys that contain the name of a service, which stands at the `*`. */
export const SPRING_SERVICE_KEYS: Table = { ...RIBBON_SERVICE, ...LOAD_BALANCER_SERVICE };

/**
 * Returns the settings that the keys of all Spring projects give a client.
 * @param ownLayer The client's settings from our own keys and from code, which all rank above Spring's.
 */
export function springLayerFor(
  spring: SpringKeys,
  declaredClient: Omit<ConfiguredClient, 'isBalanced'>,
  ownLayer: Layer,
): Layer {
  const ownValues = new Map(ownLayer.map(({ path, value }) => [path.join('.'), value]));
  const url = ownValues.get('url') as string | undefined;
  const client: ConfiguredClient = {
    ...declaredClient,
    name: serviceOf(declaredClient.name, url).name,
    isBalanced: !fixedUrlOf(url) && !ownValues.has('target'),
  };

  function ownValueFor(method: string, setting: string): unknown {
    return ownValues.get(`methods.${method}.${setting}`) ?? ownValues.get(setting);
  }
  const isBalanced = (method: string) => !fixedUrlOf(ownValueFor(method, 'url') as string | undefined);
  const allowsBreaker = (method: string) => ownValueFor(method, 'circuitBreaker.enabled') !== false;

  const balancing = [...fromEureka(spring, client), ...fromRibbon(spring, client), ...fromLoadBalancer(spring, client)];
  const resilience = fromResilience4j(spring, client);
  const layer = [
    ...fromOpenFeign(spring, client),
    ...limitToMethods(balancing, client.methods, isBalanced),
    ...limitToMethods(resilience, client.methods, allowsBreaker),
  ];

  // The secret of a Spring Security registration must not be sent to a token server that our own settings name.
  const hasOwnTokenServer = [...ownValues.keys()].some(namesTokenServer);
  if (!hasOwnTokenServer) layer.push(...fromSecurity(spring, client));

  return layer.filter((assignment) => !wouldOverrideOwnSetting(assignment, ownValues));
}

function namesTokenServer(setting: string): boolean {
  return setting.endsWith('auth.oauth2.tokenUrl') || setting.endsWith('auth.oauth2.issuer');
}

/**
 * Spring's keys must rank below our own. But a method's setting wins over its client's, so a `methods.find.timeout`
 * from Spring's keys would override our own `timeout`.
 */
function wouldOverrideOwnSetting({ path }: Assignment, ownValues: ReadonlyMap<string, unknown>): boolean {
  if (path[0] !== 'methods') return false;

  const clientSetting = path.slice(2).join('.');
  return ownValues.has(clientSetting);
}
