// The classes of one client share a block of settings, and may have methods of the same name. There, a key such as
// `methods.UsersClient#create` means the method of one class.
import { methodsOf } from '../contract/default-contract.js';
import type { Class } from '../contract/metadata.js';
import type { Assignment, Layer } from '../settings/assignment.js';

export function methodKeysOf(type: Class): string[] {
  return methodsOf(type).map((name) => `${type.name}#${name}`);
}

function namesClass({ path: [section, method] }: Assignment): boolean {
  return section === 'methods' && method!.includes('#');
}

/** Leaves out the settings for the methods of other classes. Those for this class win over a method's plain name. */
export function forOneClass(block: Layer, type: Class): Layer {
  const prefix = `${type.name}#`;
  const ofThisClass = block.filter((assignment) => namesClass(assignment) && assignment.path[1]!.startsWith(prefix));
  const withPlainName = ofThisClass.map((assignment) => {
    const [section, methodKey, ...setting] = assignment.path;
    return { ...assignment, path: [section!, methodKey!.slice(prefix.length), ...setting] };
  });
  return [...block.filter((assignment) => !namesClass(assignment)), ...withPlainName];
}
