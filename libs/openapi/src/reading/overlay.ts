import { messageOf } from '#feign/http/errors.js';
import { Refusal } from '../../../cli/src/refusal.js';
import type { DocumentNode } from './document-node.js';

type Key = string | number;
type Container = Record<Key, unknown>;

/** A value that an action changes, given as the object or array that holds it and its key there. */
interface Match {
  readonly parent: Container;
  readonly key: Key;
}

/** Applies the actions of an OpenAPI Overlay to a copy of a document. */
export async function applyOverlay(
  document: unknown,
  overlay: DocumentNode,
  warn: (warning: string) => void,
): Promise<unknown> {
  checkIsOverlay(overlay);
  const { exec } = await import('jsonpath-rfc9535');

  // The copy goes through JSON so that YAML aliases no longer share a value, and a change reaches only its own target.
  const copy: unknown = JSON.parse(JSON.stringify(document));
  // The holder gives the document a parent, so that an action can replace it like any other value.
  const holder = { root: copy };

  for (const action of overlay.all('actions')) {
    const target = action.text('target');
    const isRemoval = action.flag('remove');
    if (target === undefined || (!isRemoval && !action.has('update'))) {
      throw new Refusal(`${action.pointer}: an action needs a target, and 'update' or 'remove: true'`);
    }

    const uniquePaths = new Map<string, Key[]>();
    try {
      exec(holder.root as never, target, (_value, path) => {
        uniquePaths.set(JSON.stringify(path), ['root', ...path]);
      });
    } catch (error) {
      throw new Refusal(`${action.pointer}: its target is not JSONPath: ${messageOf(error)}`);
    }
    if (uniquePaths.size === 0) warn(`${action.pointer}: its target '${target}' matches nothing`);

    const matches = [...uniquePaths.values()].map((path) => matchAt(holder, path));
    // Later items of an array go first, so that removing one does not shift the indexes of the others.
    matches.sort((left, right) => arrayIndexOf(right) - arrayIndexOf(left));

    for (const { parent, key } of matches) {
      if (isRemoval) {
        remove(parent, key);
      } else {
        parent[key] = merge(parent[key], action.raw('update'));
      }
    }
  }
  return holder.root;
}

function checkIsOverlay(overlay: DocumentNode): void {
  const majorVersion = overlay.text('overlay')?.split('.')[0];
  if (majorVersion === '1' && Array.isArray(overlay.raw('actions'))) return;

  throw new Refusal(`${overlay.document.label}: it is no overlay, as it lacks 'overlay: 1.0.0' or a list of 'actions'`);
}

function matchAt(holder: Container, path: readonly Key[]): Match {
  let parent = holder;
  for (const key of path.slice(0, -1)) parent = parent[key] as Container;
  return { parent, key: path.at(-1)! };
}

/** Returns the match's index in its array, or 0 if its key is not a number. */
function arrayIndexOf(match: Match): number {
  return Number(match.key) || 0;
}

function remove(parent: Container, key: Key): void {
  if (Array.isArray(parent)) {
    parent.splice(key as number, 1);
  } else {
    delete parent[key];
  }
}

/** An update is appended to an array, merged into an object property by property, and replaces any other value. */
function merge(target: unknown, update: unknown): unknown {
  if (Array.isArray(target)) return (target as unknown[]).concat(structuredClone(update));
  if (!isObject(target) || !isObject(update)) return structuredClone(update);

  for (const [key, newValue] of Object.entries(update)) {
    const oldValue = Object.hasOwn(target, key) ? target[key] : undefined;
    // A single value is appended only to an array that the action targets directly. It replaces a nested array.
    const replacesArray = Array.isArray(oldValue) && !Array.isArray(newValue);
    const value = replacesArray ? structuredClone(newValue) : merge(oldValue, newValue);
    // An assignment would change the prototype if the key is `__proto__`.
    Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
  }
  return target;
}

function isObject(value: unknown): value is Container {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
