import { fixedUrlOf, serviceOf } from '../../balancing/service.js';
import type { Layer } from '../../settings/assignment.js';
import { HYSTRIX } from './hystrix.js';
import { fromLoadBalancer, LOAD_BALANCER_SERVICE } from './load-balancer.js';
import { onlyFor } from './methods.js';
import { NOT_BUILT_IN } from './not-built-in.js';
import { fromOpenFeign, OPENFEIGN } from './openfeign.js';
import { EUREKA, fromEureka } from './registries.js';
import { fromResilience4j } from './resilience4j.js';
import { fromRibbon, RIBBON_SERVICE } from './ribbon.js';
import { fromSecurity } from './security.js';
import type { SpringKeys } from './spring-keys.js';
import type { SpringClient, Table } from './table.js';

/** Whole keys. The router follows their aliases and gives their advice. */
export const SPRING_KEYS: Table = { ...OPENFEIGN, ...HYSTRIX, ...EUREKA, ...NOT_BUILT_IN };
export const SPRING_SERVICE_KEYS: Table = { ...RIBBON_SERVICE, ...LOAD_BALANCER_SERVICE };

/** What Spring's keys give a client. It lies below all of our own settings, a client's too where it is a method's. */
export function borrowedLayer(spring: SpringKeys, client: SpringClient & { inherits: boolean }, own: Layer): Layer {
  const values = new Map(own.map(({ path, value }) => [path.join('.'), value]));
  const valueOf = (method: string, name: string): unknown =>
    values.get(`methods.${method}.${name}`) ?? values.get(name);
  const url = values.get('url') as string | undefined;
  const borrower = {
    ...client,
    name: serviceOf(client.name, url).name,
    isBalanced: !fixedUrlOf(url) && !values.has('target'),
  };
  const balancing = [fromEureka, fromRibbon, fromLoadBalancer].flatMap((read) => read(spring, borrower));
  const guards = fromResilience4j(spring, borrower);
  // A registration's secret is for its own provider.
  const hasTokenUrl = [...values.keys()].some((name) => /auth\.oauth2\.(tokenUrl|issuer)$/.test(name));
  return [
    ...fromOpenFeign(spring, borrower),
    ...onlyFor(balancing, client.methods, (method) => !fixedUrlOf(valueOf(method, 'url') as string | undefined)),
    ...onlyFor(guards, client.methods, (method) => valueOf(method, 'circuitBreaker.enabled') !== false),
    ...(hasTokenUrl ? [] : fromSecurity(spring, borrower)),
  ].filter(({ path }) => path[0] !== 'methods' || !values.has(path.slice(2).join('.')));
}
