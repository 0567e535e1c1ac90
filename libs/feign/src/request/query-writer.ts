import type { Awaitable } from '../async/awaitable.js';
import type { PageRequest } from '../call/call.js';
import type { ParameterMetadata } from '../contract/metadata.js';
import { FeignQuery, nameOf, withoutNamesOf } from '../http/query.js';
import { Styled } from '../text/styled.js';
import { isMissing, itemsOf, requireEntries } from '../text/values.js';
import { type Args, argumentReader, unformattedReader, type ValueReader } from './argument-reader.js';
import { applyFormat } from './formats.js';
import { findInheritedGetter } from './inherited-getter.js';
import { addPairs } from './pairs.js';
import type { Writing } from './writing.js';

/** Turns an object argument of the query into the names and values to send. */
export interface QueryMapEncoder {
  encode(value: object): Awaitable<Record<string, unknown>>;
}

export interface QueryOptions extends Writing {
  readonly defaultQueryParameters: Readonly<Record<string, readonly string[]>> | undefined;
  readonly queryMapEncoder: QueryMapEncoder | undefined;
}

type QueryParameter = ParameterMetadata & { readonly read: ValueReader };

/**
 * Writes the query of each call of one method, as encoded `name=value` pairs. The pairs of the URI template or of a
 * link come first, then the arguments, and then the defaults whose names are still absent.
 */
export class QueryWriter {
  readonly #namedParameters: QueryParameter[] = [];
  /** The parameters without a name. Their arguments are query maps: objects of names and values. */
  readonly #mapParameters: QueryParameter[] = [];
  readonly #defaultPairs: string[] = [];
  #hasWarnedOfGetter = false;

  constructor(
    parameters: readonly ParameterMetadata[],
    private readonly options: QueryOptions,
    private readonly warn: (message: string) => void,
  ) {
    for (const parameter of parameters) {
      if (parameter.kind !== 'query') continue;
      if (parameter.name === undefined) {
        // A map's format is applied later, to the result of the `queryMapEncoder`.
        this.#mapParameters.push({ read: unformattedReader(parameter), ...parameter });
      } else {
        this.#namedParameters.push({ read: argumentReader(parameter), ...parameter });
      }
    }
    for (const [name, values] of Object.entries(options.defaultQueryParameters ?? {})) {
      // A single value is not written as a list, so that the `brackets` format adds no `[]` to its name.
      const value = values.length === 1 ? values[0] : values;
      addPairs(this.#defaultPairs, name, value, options);
    }
  }

  /** Reads the query maps from the arguments. Returns a promise only if they go through a `queryMapEncoder`. */
  readMaps(args: Args): Awaitable<unknown[]> {
    const { queryMapEncoder } = this.options;
    const maps = this.#mapParameters.map(({ read }) => read(args));
    if (!queryMapEncoder || maps.length === 0) return maps;

    const encodedMaps = maps.map(async (map) => {
      if (isMissing(map) || map instanceof Styled) return map;
      return queryMapEncoder.encode(map);
    });
    return Promise.all(encodedMaps);
  }

  /**
   * Returns the initial pairs, followed by the pairs of the arguments. The array `initialPairs` may be changed.
   * @param maps The result of `readMaps`. An entry of a map replaces the earlier pairs of the same name.
   */
  addArguments(initialPairs: string[], args: Args, maps: readonly unknown[]): string[] {
    const initialCount = initialPairs.length;
    let pairs = initialPairs;

    for (const { name, required, read } of this.#namedParameters) {
      const value = read(args);
      this.#warnOfInheritedGetter(value);
      // An empty list is sent as `name=`, because Spring would otherwise report a required parameter as missing.
      const isRequiredButEmpty = required && itemsOf(value)?.length === 0;
      addPairs(pairs, name!, isRequiredButEmpty ? '' : value, this.options);
    }
    if (initialCount > 0 && pairs.length > initialCount) pairs = withoutMetConditions(pairs, initialCount);

    for (let index = 0; index < maps.length; index++) {
      const map = maps[index];
      if (isMissing(map)) continue;

      this.#warnOfInheritedGetter(map);
      const formattedMap = applyFormat(this.#mapParameters[index]!, map);
      const entries = requireEntries(formattedMap, 'the query');
      pairs = replaceByName(pairs, this.#toPairs(entries));
    }
    return pairs;
  }

  /** Completes the query with the values that select a later page, and with the defaults. */
  toQuery(callPairs: string[], pageValues: PageRequest['values']): FeignQuery {
    let pairs = callPairs;
    if (pageValues) {
      const pageEntries = pageValues.map(([name, value]): [string, unknown] => [
        name,
        this.#formatPageValue(name, value),
      ]);
      pairs = replaceByName(pairs, this.#toPairs(pageEntries));
    }
    if (this.#defaultPairs.length > 0) pairs = [...pairs, ...withoutNamesOf(this.#defaultPairs, pairs)];
    return new FeignQuery(pairs.join('&'));
  }

  /** A value for a later page gets the format of the parameter that has the same name. */
  #formatPageValue(name: string, value: unknown): unknown {
    const parameter = this.#namedParameters.find((candidate) => candidate.name === name);
    if (!parameter || isMissing(value)) return value;
    return applyFormat(parameter, value);
  }

  #toPairs(entries: readonly [string, unknown][]): string[] {
    const pairs: string[] = [];
    for (const [name, value] of entries) addPairs(pairs, name, value, this.options);
    return pairs;
  }

  #warnOfInheritedGetter(value: unknown): void {
    if (this.#hasWarnedOfGetter) return;

    const getter = findInheritedGetter(value);
    if (getter === undefined) return;
    this.#hasWarnedOfGetter = true;
    this.warn(
      `the getter '${getter}' of an object in the query is not sent. Give its class a toJSON() that lists what to send.`,
    );
  }
}

/** Appends the new pairs, and drops the old pairs that have one of their names. */
function replaceByName(oldPairs: string[], newPairs: string[]): string[] {
  if (oldPairs.length === 0) return newPairs;
  return [...withoutNamesOf(oldPairs, newPairs), ...newPairs];
}

/**
 * A declared `?draft` or `?type=book` is a condition by which the server picks its handler. This drops such a pair if
 * an argument meets the condition, so that it is not sent twice.
 * @param declaredCount How many of the first pairs are declared. The rest come from arguments.
 */
function withoutMetConditions(pairs: string[], declaredCount: number): string[] {
  const argumentPairs = pairs.slice(declaredCount);

  function isMet(condition: string): boolean {
    if (condition.includes('=')) return argumentPairs.includes(condition);
    return argumentPairs.some((pair) => nameOf(pair) === nameOf(condition));
  }

  return pairs.filter((pair, index) => index >= declaredCount || !isMet(pair));
}
