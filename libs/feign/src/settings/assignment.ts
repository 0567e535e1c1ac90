import { headerFault } from '../http/headers.js';
import { type Components, type Owner, toComponent } from './component.js';
import { type Facts, type Kind, WrongValue } from './kinds.js';
import { UnresolvedPlaceholder, type UsedPlaceholder } from './placeholder.js';

/** One checked value of one setting, and where it was written. */
export interface Assignment {
  /** The setting's name in parts, such as `['retry', 'period']`. */
  readonly path: readonly string[];
  readonly value: unknown;
  /** The file and line, or the class, in which it was written. */
  readonly source: string;
  /** The name under which it was written, if that is Spring's. */
  readonly springKey?: string;
  /** The value comes from a key of another project, such as Resilience4j, and keeps the meaning that it has there. */
  readonly isBorrowed?: boolean;
  /** The value may be a secret, whatever the setting, since it comes from a remote source or the like. */
  readonly isSecret?: boolean;
  /** The placeholders that the value was made from. Their names tell which parts of it are secrets. */
  readonly placeholders?: readonly UsedPlaceholder[];
  readonly facts: Facts;
  /** The document in which the value was written. One layer may be made from several documents. */
  readonly set?: object;
}

/** Assignments of the same precedence, such as those of one configuration class. */
export type Layer = readonly Assignment[];

/** Where a value was written, with Spring's key for it if it has one. */
export function fullSource({ source, springKey }: Assignment): string {
  return springKey ? `${source} (${springKey})` : source;
}

/**
 * Returns the method names in an assignment: `find` in `methods.find.timeout`, and those in a list such as
 * `cache.evicts`.
 */
export function methodsNamedBy({ path, value, facts }: Assignment): string[] {
  const names = path[0] === 'methods' ? [path[1]!] : [];
  if (facts.namesMethods) names.push(...(value as string[]));
  return names;
}

const SETTINGS_IN_URL = ['url', 'urlPath', 'path', 'servers', 'tokenUrl', 'issuer'];

/** Returns the placeholders of an assignment whose value goes into a URL's path, and otherwise none. */
export function placeholdersInUrl({ path, facts, placeholders = [] }: Assignment): readonly UsedPlaceholder[] {
  // A header or a query parameter may have any name, also `path` or `url`.
  const isHeaderOrParameter = facts.namedAs !== undefined;
  const isInUrl = !isHeaderOrParameter && SETTINGS_IN_URL.includes(path.at(-1)!);
  return isInUrl ? placeholders : [];
}

/**
 * Records that a `url` is empty, or is a placeholder such as `${USERS_URL:}` that resolves to nothing. The note goes into
 * the error of a client that ends up without a URL.
 */
export function noteBlankUrl(path: readonly string[], written: unknown, source: string, binding: Binding): void {
  if (path.at(-1) !== 'url') return;
  const cause = written ? `is ${written as string}, which gives no text. Set that variable` : 'is empty';
  binding.blankUrls?.push(`${source}: 'url' ${cause}.`);
}

/** What is needed to turn written values into assignments, and where the mistakes in them are collected. */
export interface Binding {
  readonly components: Components;
  readonly problems: string[];
  /** Collects the problems that are caused by an unset placeholder, each with the name of its setting. */
  readonly unresolved?: Map<string, string>;
  /** Collects a sentence for each `url` that counts as not written, because its placeholder gives no text. */
  readonly blankUrls?: string[];
  readonly warn?: (line: string) => void;
  /** Is called for each property of a source that is read. */
  readonly noteUse?: (property: { key: string; value: string; source: string }) => void;
  /** No request leaves the process, as under the test kit. So an address whose placeholder is unset is left out. */
  readonly isOffline?: boolean;
  /** Whether a placeholder refers to this key. Such a key is the application's own, and no mistyped setting. */
  readonly isReferredTo?: (key: string) => boolean;
  /** Lists the placeholders that a text uses, with their values. */
  readonly placeholdersOf?: (text: string) => readonly UsedPlaceholder[];
  /** Resolves `${placeholders}`. One that cannot be resolved throws, or else stays as it is if `onUnresolved` is given. */
  resolve(this: void, text: string, onUnresolved?: (error: unknown) => void): string;
}

const ADDRESS_SETTINGS = ['url', 'servers'];

/** Whether the error is an unset placeholder in an address that will never be called. */
export function isUnsetOfflineAddress(
  path: readonly string[],
  error: unknown,
  { isOffline = false }: Binding,
): boolean {
  return isOffline && error instanceof UnresolvedPlaceholder && ADDRESS_SETTINGS.includes(path.at(-1)!);
}

/** Stands in for an unset placeholder. It passes as a URL and as plain text. */
const UNSET_STAND_IN = 'unset.test';

/** The binding for one setting. Offline, no token is requested, so a placeholder under `auth.oauth2` may stay unset. */
export function bindingOfSetting(path: readonly string[], binding: Binding): Binding {
  if (!binding.isOffline || !path.includes('oauth2')) return binding;

  function resolve(text: string): string {
    try {
      return binding.resolve(text);
    } catch (error) {
      if (error instanceof UnresolvedPlaceholder) return UNSET_STAND_IN;
      throw error;
    }
  }
  return { ...binding, resolve };
}

interface ValueOrigin {
  readonly source: string;
  readonly owner: Owner;
  readonly components: Components;
  /** The source may hold secrets under any key. */
  readonly isSecret?: boolean;
  readonly placeholders?: readonly UsedPlaceholder[];
}

/**
 * Checks and converts the value of one setting. The error for a wrong value is meant to follow the setting's name, as
 * in `must be true or false`.
 */
export function assign({ facts }: Kind, path: readonly string[], written: unknown, origin: ValueOrigin): Assignment {
  const { source, owner, components, placeholders } = origin;
  const isSecret = origin.isSecret || placeholders?.some((placeholder) => placeholder.isSecret);
  let value = readValue(facts, written, Boolean(facts.secret || isSecret));

  if (facts.namedAs === 'header') {
    const fault = headerFault(path.at(-1)!, (value as string[]).join());
    if (fault) throw new Error(`is wrong: ${fault}`);
  }
  if (facts.componentMethod) {
    const convert = (item: unknown): unknown => toComponent(item, facts, owner, components);
    value = facts.list ? (value as unknown[]).map(convert) : convert(value);
  }

  // A section that is written as a word is kept under that word: `auth: none` becomes `auth.none`.
  return { path: facts.word ? [...path, facts.word] : path, value, source, facts, isSecret, placeholders };
}

/** A short word or number, perhaps in quotes. Anything else may be a URL with a password, or a misplaced secret. */
const SAFE_TO_QUOTE = /^["']?[\w .+-]{1,16}["']?$/;
/** Matches a token such as `@users.url@`, which Maven replaces in a Java build. */
const MAVEN_TOKEN = /^@[\w.-]+@$/;

function readValue(facts: Facts, written: unknown, isSecret: boolean): unknown {
  try {
    return facts.read!(written);
  } catch (error) {
    const text = typeof written === 'string' || typeof written === 'number' ? String(written) : '';
    if (!(error instanceof WrongValue)) throw error;

    if (MAVEN_TOKEN.test(text) && !isSecret) error.message += `. Replace the Maven token ${text}`;
    else if (SAFE_TO_QUOTE.test(text) && !isSecret) error.message += `, not '${text}'`;
    throw error;
  }
}
