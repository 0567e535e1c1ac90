import type { Layer } from '../../settings/assignment.js';

/** Leaves a layer to the methods that it is meant for. The balancer and the circuit, which only they use, stay shared. */
export function onlyFor(layer: Layer, methods: readonly string[], isMeant: (method: string) => boolean): Layer {
  const meant = methods.filter(isMeant);
  if (meant.length === methods.length) return layer;
  return layer.flatMap((assignment) => {
    const { path } = assignment;
    if (path[0] === 'methods') return meant.includes(path[1]!) ? [assignment] : [];
    if (path[0] === 'loadBalancer' || path[0] === 'circuitBreaker') return meant.length > 0 ? [assignment] : [];
    return meant.map((method) => ({ ...assignment, path: ['methods', method, ...path] }));
  });
}
