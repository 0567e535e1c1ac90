import type { Layer } from '../../settings/assignment.js';
import { HYSTRIX } from './hystrix.js';
import { fromLoadBalancer, LOAD_BALANCER_SERVICE } from './load-balancer.js';
import { fromOpenFeign, OPENFEIGN } from './openfeign.js';
import { EUREKA, fromEureka, NOT_BUILT_IN } from './registries.js';
import { fromResilience4j } from './resilience4j.js';
import { fromRibbon, RIBBON_SERVICE } from './ribbon.js';
import { fromSecurity } from './security.js';
import type { SpringKeys } from './spring-keys.js';
import type { SpringClient, Table } from './table.js';

/** Whole keys. The router follows their aliases and gives their advice. */
export const SPRING_KEYS: Table = { ...OPENFEIGN, ...HYSTRIX, ...EUREKA, ...NOT_BUILT_IN };
export const SPRING_SERVICE_KEYS: Table = { ...RIBBON_SERVICE, ...LOAD_BALANCER_SERVICE };

/** From low to high. */
const PROJECTS = [fromOpenFeign, fromEureka, fromRibbon, fromLoadBalancer, fromResilience4j, fromSecurity];

/** What Spring's keys give a client. It lies below all of our own settings, a client's too where it is a method's. */
export function borrowedLayer(spring: SpringKeys, client: SpringClient & { inherits: boolean }, own: Layer): Layer {
  const names = new Set(own.map(({ path }) => path.join('.')));
  const borrower = { ...client, isBalanced: !names.has('url') && !names.has('target') };
  return PROJECTS.flatMap((read) => read(spring, borrower)).filter(
    ({ path }) => path[0] !== 'methods' || !names.has(path.slice(2).join('.')),
  );
}
