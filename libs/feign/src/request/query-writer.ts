import type { Awaitable } from '../async/awaitable.js';
import type { PageRequest } from '../call/call.js';
import type { ParameterMetadata } from '../contract/metadata.js';
import { FeignQuery, nameOf, withoutNamesOf } from '../http/query.js';
import { OnceLog } from '../telemetry/quiet-logs.js';
import { Styled } from '../text/styled.js';
import { isMissing, itemsOf, requireEntries } from '../text/values.js';
import { formatted } from './formats.js';
import { addPairs } from './pairs.js';
import { argumentReader, unformattedReader } from './variables.js';
import type { Writing } from './writing.js';

type Args = readonly unknown[];

/** Turns an object argument of the query into the names and values to send. */
export interface QueryMapEncoder {
  encode(value: object): Awaitable<Record<string, unknown>>;
}

export interface QueryOptions extends Writing {
  readonly defaultQueryParameters: Readonly<Record<string, readonly string[]>> | undefined;
  readonly queryMapEncoder: QueryMapEncoder | undefined;
}

/** The name of a getter that an object's class has, which is not sent. */
function hiddenGetter(value: unknown, depth = 0): string | undefined {
  if (typeof value !== 'object' || value === null || depth > 3 || 'toJSON' in value || Symbol.iterator in value)
    return undefined;
  for (let parent = value; (parent = Object.getPrototypeOf(parent) as object) && Object.getPrototypeOf(parent);) {
    const [name] = Object.entries(Object.getOwnPropertyDescriptors(parent)).find(([, each]) => 'get' in each) ?? [];
    if (name) return name;
  }
  return Object.values(value).reduce<string | undefined>(
    (found, item) => found ?? hiddenGetter(item, depth + 1),
    undefined,
  );
}

const replacing = (pairs: string[], added: string[]): string[] =>
  pairs.length === 0 ? added : [...withoutNamesOf(pairs, added), ...added];

/** A declared `name` or `name=value` is a condition of the server's, which an argument meets without saying it twice. */
function withoutMetConditions(pairs: string[], declared: number): string[] {
  const given = pairs.slice(declared);
  const isMet = (pair: string): boolean =>
    given.some((each) => each === pair || (!pair.includes('=') && nameOf(each) === nameOf(pair)));
  return pairs.filter((pair, index) => index >= declared || !isMet(pair));
}

/** Compiles the query of a method: declared pairs or those of a link, then arguments, then the defaults that they lack. */
export function compileQuery(
  parameters: readonly ParameterMetadata[],
  options: QueryOptions,
  warn: (message: string) => void,
) {
  const { queryMapEncoder } = options;
  const queries = parameters.filter(({ kind }) => kind === 'query');
  const named = queries
    .filter(({ name }) => name !== undefined)
    .map((parameter) => ({ ...parameter, read: argumentReader(parameter) }));
  const maps = queries
    .filter(({ name }) => name === undefined)
    .map((parameter) => ({ ...parameter, read: unformattedReader(parameter) }));
  const defaults: string[] = [];
  for (const [name, values] of Object.entries(options.defaultQueryParameters ?? {})) {
    addPairs(defaults, name, values.length === 1 ? values[0] : values, options);
  }
  const getterWarning = new OnceLog({ warn });

  function add(pairs: string[], name: string, value: unknown): void {
    addPairs(pairs, name, value, options);
  }

  function checkGetters(value: unknown): void {
    const getter = getterWarning.isEmpty ? hiddenGetter(value) : undefined;
    if (getter === undefined) return;
    getterWarning.warn(
      `the getter '${getter}' of an object in the query is not sent. Give its class a toJSON() that lists what to send.`,
    );
  }

  /** Writes a value for the next page as the parameter of its name is written. */
  function asDeclared([name, value]: [string, unknown]): [string, unknown] {
    const parameter = named.find((each) => each.name === name);
    return [name, parameter && !isMissing(value) ? formatted(parameter, value) : value];
  }

  function pairsOf(entries: readonly [string, unknown][]): string[] {
    const pairs: string[] = [];
    for (const [name, value] of entries) add(pairs, name, value);
    return pairs;
  }

  return {
    /** The object arguments. Gives a promise only if there is an encoder. */
    objects(args: Args): Awaitable<unknown[]> {
      const given = maps.map(({ read }) => read(args));
      if (!queryMapEncoder || given.length === 0) return given;
      return Promise.all(
        given.map(async (map) => (isMissing(map) || map instanceof Styled ? map : queryMapEncoder.encode(map))),
      );
    },

    withArguments(start: string[], args: Args, objects: readonly unknown[]): string[] {
      let pairs = start;
      const declared = start.length;
      for (const { name, required, read } of named) {
        const value = read(args);
        checkGetters(value);
        // Spring takes a parameter that is left out for a missing one.
        add(pairs, name!, required && itemsOf(value)?.length === 0 ? '' : value);
      }
      if (declared > 0 && pairs.length > declared) pairs = withoutMetConditions(pairs, declared);
      objects.forEach((object, index) => {
        if (isMissing(object)) return;
        checkGetters(object);
        pairs = replacing(pairs, pairsOf(requireEntries(formatted(maps[index]!, object), 'the query')));
      });
      return pairs;
    },

    finish(given: string[], page: PageRequest | undefined): FeignQuery {
      const pairs = page ? replacing(given, pairsOf(page.query.map(asDeclared))) : given;
      return new FeignQuery((defaults.length > 0 ? [...pairs, ...withoutNamesOf(defaults, pairs)] : pairs).join('&'));
    },
  };
}
