import type { Kind, Shape } from '../settings/kinds.js';
import { kebab, SYNONYMS } from '../settings/spelling.js';
import type { Key, KeyMatch } from '../sources/property.js';
import { didYouMean } from '../text/nearest.js';
import type { RoutedProperty } from './routed-property.js';

/** Splits `X-Key[0]` into the name `X-Key` and the index `[0]`, which is optional. */
const NAME_AND_INDEX = /^(.+?)(\[\d+])?$/s;
/** Does the same for the variable `X_KEY_0`, whose underscores have already become dots: `X.KEY.0`. */
const VARIABLE_NAME_AND_INDEX = /^(.+?)(?:\.(\d+))?$/s;
const IN_BRACKETS = /^\[(.*)]$/s;
const CAMEL_CASE = /[a-z][A-Z]/;
const IGNORE_KEYS_HINT = ' If the key is your own, list its prefix in forRoot({ ignoreKeys }).';

/**
 * What a block of keys may hold. There is a block for each client, one for all clients, and one for the rest of
 * `feign`.
 */
export interface BlockSchema {
  readonly root: Kind;
  /** The names that may stand under `methods`. */
  readonly methods: readonly string[];
  /** Follows the name of a setting in messages, as in " for client 'users'". */
  readonly messageSuffix: string;
}

export interface FoundSetting {
  readonly kind: Kind;
  readonly path: readonly string[];
  /** The part of the key that follows the setting's name, such as the index of a list item. */
  readonly rest: Key;
}

/** Follows a key down the schema to its setting. It returns undefined for an empty section, and throws for an unknown key. */
export function findSetting(schema: BlockSchema, { key, property }: RoutedProperty): FoundSetting | undefined {
  const path: string[] = [];
  let kind = schema.root;
  let rest = key;

  // A section has a `shape` with fixed names. A map has any names, and `each` is the kind of its values.
  while (kind.facts.shape || kind.facts.each) {
    if (rest.text === '') {
      if (property.isEmpty || property.value === '') return undefined;
      // Some sections may be written as a single word.
      if (kind.facts.word) break;

      const name = path.map(kebab).join('.') || 'the block';
      throw new Error(`'${name}'${schema.messageSuffix} is a section, and cannot have a value.`);
    }

    const { shape, each } = kind.facts;
    const child = shape ? matchInSection(rest, shape, path, schema) : matchInMap(rest, each!, path, schema);
    path.push(child.name);
    kind = each ?? shape![child.name]!;
    rest = child.rest;
  }
  return { kind, path, rest };
}

function matchInSection(key: Key, shape: Shape, path: readonly string[], schema: BlockSchema): KeyMatch {
  const names = Object.keys(shape);
  const synonyms = Object.keys(SYNONYMS).filter((synonym) => SYNONYMS[synonym]! in shape);

  const match = key.match([...names, ...synonyms]);
  if (!match) throw new Error(describeUnknownSetting(key, names, path, schema));

  const name = synonyms.includes(match.name) ? SYNONYMS[match.name]! : match.name;
  return { name, rest: match.rest };
}

function matchInMap(key: Key, valueKind: Kind, path: readonly string[], schema: BlockSchema): KeyMatch {
  if (path.at(-1) !== 'methods') return takeMapKey(key, { isHeader: valueKind.facts.namedAs === 'header' });

  const match = key.match(schema.methods);
  if (match) return match;

  const written = writtenNameOf(key);
  throw new Error(`unknown method '${written}'${schema.messageSuffix}.${didYouMean(written, schema.methods)}`);
}

/**
 * Reads the name of a header, a query parameter or the like. Such a name may have dots, so it is the whole key except for
 * an index at the end. In an environment variable, `X_KEY` names the header `x-key` or the parameter `x_key`.
 */
export function takeMapKey(key: Key, { isHeader }: { isHeader: boolean }): KeyMatch {
  const pattern = key.isEnvironment ? VARIABLE_NAME_AND_INDEX : NAME_AND_INDEX;
  const [, written = '', index = ''] = pattern.exec(key.text)!;
  const rest = key.with(index);
  if (!key.isEnvironment) return { name: written.replace(IN_BRACKETS, '$1'), rest };

  const separator = isHeader ? '-' : '_';
  return { name: written.toLowerCase().replaceAll('.', separator), rest };
}

function describeUnknownSetting(key: Key, names: string[], path: readonly string[], schema: BlockSchema): string {
  const written = writtenNameOf(key);
  const fullName = [...path.map(kebab), written].join('.');
  // The suggestion is spelt in the same style as the key.
  const candidates = CAMEL_CASE.test(written) ? names : names.map(kebab);
  const message = `unknown setting '${fullName}'${schema.messageSuffix}.${didYouMean(written, candidates)}`;

  // A team may keep keys of its own in the first two levels under `feign`, but not in a client's block.
  const isClientBlock = schema.root.facts.shape?.methods !== undefined;
  const mayBeUsersOwnKey = !isClientBlock && path.length < 2;
  return mayBeUsersOwnKey ? message + IGNORE_KEYS_HINT : message;
}

/** Returns the name at the front of a key, for a message. A variable does not show where a name ends, so all of it counts. */
function writtenNameOf(key: Key): string {
  return key.isEnvironment ? key.text.toLowerCase().replaceAll('.', '-') : key.head;
}
