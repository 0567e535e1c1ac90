import { FeignConfigError, messageOf } from '../../http/errors.js';
import type { Kind } from '../../settings/kinds.js';
import type { PropertyLookUp } from '../../sources/importer.js';

/**
 * Reads one of Spring's keys as a kind of setting, as in `readKey('fail-fast', flag)`.
 * It returns undefined for a key that is unset or empty, and throws for a wrong value.
 */
export type ReadKey = <Value>(name: string, kind: Kind<unknown, Value>) => Value | undefined;

function splitAtCommas(text: string): string[] {
  return text.split(',').filter((item) => item.trim() !== '');
}

/** Returns a function that reads the keys under these prefixes. The first prefix under which a key is set wins. */
export function keyReader(property: PropertyLookUp, ...prefixes: string[]): ReadKey {
  return <Value>(name: string, kind: Kind<unknown, Value>) => {
    const candidates = prefixes.map((prefix) => `${prefix}.${name}`);
    const key = candidates.find((candidate) => property(candidate));
    if (key === undefined) return undefined;

    const text = property(key)!;
    const rawValue = kind.facts.list ? splitAtCommas(text) : text;
    try {
      return kind.facts.read!(rawValue) as Value;
    } catch (error) {
      throw new FeignConfigError([`'${key}' ${messageOf(error)}.`]);
    }
  };
}
