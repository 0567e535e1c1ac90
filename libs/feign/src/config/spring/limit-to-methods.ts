import type { Assignment, Layer } from '../../settings/assignment.js';

/** A client has one balancer and one circuit, which its methods share. So these sections stay with the client. */
const SHARED_SECTIONS = ['loadBalancer', 'circuitBreaker'];

/**
 * Rewrites a client's layer so that it applies only to some of the client's methods.
 * For example, `timeout` becomes `methods.find.timeout` if only `find` is included.
 */
export function limitToMethods(
  layer: Layer,
  methods: readonly string[],
  isIncluded: (method: string) => boolean,
): Layer {
  const included = methods.filter(isIncluded);
  if (included.length === methods.length) return layer;

  const limited: Assignment[] = [];
  for (const assignment of layer) {
    const section = assignment.path[0]!;
    if (section === 'methods') {
      const method = assignment.path[1]!;
      if (included.includes(method)) limited.push(assignment);
    } else if (SHARED_SECTIONS.includes(section)) {
      if (included.length > 0) limited.push(assignment);
    } else {
      for (const method of included) limited.push(moveToMethod(assignment, method));
    }
  }
  return limited;
}

/** Turns a setting of the client into the same setting of one method. */
export function moveToMethod(assignment: Assignment, method: string): Assignment {
  return { ...assignment, path: ['methods', method, ...assignment.path] };
}
