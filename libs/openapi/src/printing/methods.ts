import type { Operation } from '../model.js';
import { camelCase, methodScope, nameMethods, type Names } from './names.js';
import { type Variant, variantsOf } from './variants.js';

/** A method to print. */
export interface Method extends Variant {
  readonly name: string;
  /** Unique among all classes, for the names of its types. */
  readonly label: string;
}

/** An id without what its framework has added. In a class for its tag, a method of Nest needs no controller. */
function shortId({ id = '', path, verb }: Operation, hasOwnClass: boolean): string {
  const ofFastApi = `${path.replace(/\W/g, '_')}_${verb.toLowerCase()}`;
  if (id.endsWith(ofFastApi)) return id.slice(0, -ofFastApi.length);
  return id.replace(/^(\w+?)Controller_/, hasOwnClass ? '' : '$1_').replace(/_\d+$/, '');
}

/**
 * Names the methods of all operations. Each one's first method has the first claim, so that no name shifts.
 * @param classOf With short names, the tag whose class an operation goes into, if it does.
 */
export function planMethods(
  operations: readonly Operation[],
  classOf: ((operation: Operation) => string) | undefined,
): Map<Operation, Method[]> {
  const [scopes, labels] = [new Map<string, Names>(), methodScope()];
  function take(operation: Operation, names: string[]) {
    const [tag, identity] = [classOf?.(operation) ?? '', operation.pointer.replace(/^[^#]*/, '')];
    if (!scopes.has(tag)) scopes.set(tag, methodScope());
    const name = scopes.get(tag)!.take(names, identity);
    return { name, label: labels.take([tag ? camelCase(`${tag} ${name}`) : name], identity) };
  }
  const first = [...nameMethods(operations)].map(([operation, long]) => {
    const short = classOf ? camelCase(shortId(operation, classOf(operation) !== '')) : '';
    return { operation, ...take(operation, [short, long]) };
  });
  return new Map(
    first.map(({ operation, ...own }) => [
      operation,
      variantsOf(operation).map((variant) => ({
        ...variant,
        ...(variant.suffix ? take(operation, [own.name + variant.suffix]) : own),
      })),
    ]),
  );
}
