import { Cancellation, watchSignal } from '../../async/cancellation.js';
import { FeignConfigError, messageOf } from '../../http/errors.js';
import type { Kind } from '../../settings/kinds.js';
import type { PropertyLookUp } from '../../sources/importer.js';

/** Reads a key as a kind of setting. An empty one is unset, and a wrong one throws. */
export type Keys = <Value>(name: string, kind: Kind<unknown, Value>) => Value | undefined;

/** The keys under some prefixes, of which the first that has a key wins. */
export const keysUnder =
  (property: PropertyLookUp, ...prefixes: string[]): Keys =>
  (name, { facts }) => {
    const key = prefixes.map((prefix) => `${prefix}.${name}`).find((each) => property(each));
    if (key === undefined) return undefined;
    const text = property(key)!;
    try {
      return facts.read!(facts.list ? text.split(',').filter((item) => item.trim()) : text) as never;
    } catch (error) {
      throw new FeignConfigError([`'${key}' ${messageOf(error)}.`]);
    }
  };

/** Ends when an importer's signal does, which is also when its `load` is over. */
export function cancellationOf(signal: AbortSignal): Cancellation {
  const cancellation = new Cancellation();
  watchSignal(signal, (reason) => cancellation.abort(reason));
  return cancellation;
}
