import { messageOf } from '#feign/http/errors.js';
import { Refusal } from '../refusal.js';
import type { Spot } from './spot.js';

type Node = Record<string | number, unknown>;

const isMap = (value: unknown): value is Node => typeof value === 'object' && value !== null && !Array.isArray(value);

/** Objects merge field by field, a list is added to, and any other value is replaced. */
function merged(target: unknown, update: unknown): unknown {
  if (Array.isArray(target)) return (target as unknown[]).concat(structuredClone(update));
  if (!isMap(target) || !isMap(update)) return structuredClone(update);
  for (const [key, given] of Object.entries(update)) {
    const old = Object.hasOwn(target, key) ? target[key] : undefined;
    const value = Array.isArray(old) && !Array.isArray(given) ? structuredClone(given) : merged(old, given);
    Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
  }
  return target;
}

/** Applies the actions of an OpenAPI Overlay to a copy of a document. */
export async function applyOverlay(document: unknown, overlay: Spot, warn: (line: string) => void): Promise<unknown> {
  if (!/^1(\.|$)/.test(overlay.text('overlay') ?? '') || !Array.isArray(overlay.raw('actions')))
    throw new Refusal(
      `${overlay.document.label}: it is no overlay, as it lacks 'overlay: 1.0.0' or a list of 'actions'`,
    );
  const { exec } = await import('jsonpath-rfc9535');
  // A YAML alias would carry a change to other places.
  const holder = { root: JSON.parse(JSON.stringify(document)) as unknown };
  for (const action of overlay.all('actions')) {
    const [target, removes] = [action.text('target'), action.flag('remove')];
    if (target === undefined || (!removes && !action.has('update')))
      throw new Refusal(`${action.place}: an action needs a target, and 'update' or 'remove: true'`);
    const paths = new Map<string, (string | number)[]>();
    try {
      exec(holder.root as never, target, (_, path) => void paths.set(JSON.stringify(path), ['root', ...path]));
    } catch (error) {
      throw new Refusal(`${action.place}: its target is not JSONPath: ${messageOf(error)}`);
    }
    if (paths.size === 0) warn(`${action.place}: its target '${target}' matches nothing`);
    const places = [...paths.values()].map((path) => ({
      parent: path.slice(0, -1).reduce<Node>((node, key) => node[key] as Node, holder),
      key: path.at(-1)!,
    }));
    // Later items go first, so that the indexes of the others stay true.
    for (const { parent, key } of places.sort((left, right) => (Number(right.key) || 0) - (Number(left.key) || 0))) {
      if (!removes) parent[key] = merged(parent[key], action.raw('update'));
      else if (Array.isArray(parent)) parent.splice(key as number, 1);
      else delete parent[key];
    }
  }
  return holder.root;
}
