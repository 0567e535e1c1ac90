import { problemsOf } from '../http/errors.js';
import { PropertyIndex } from './property-index.js';
import type { Property, PropertySet } from './property.js';

/** Matches Spring Cloud Config's `{cipher}...` and Jasypt's `ENC(...)`. */
const ENCRYPTED_VALUE = /^(\{cipher}|ENC\(.*\)$)/s;
const MISSING_VALUE_PHRASES = ['Maven token', 'unresolved placeholder'];
const CIPHER_PREFIX = '{cipher}';
const TRAILING_INDEX = /\[\d+]$/;

/** Spring keys that have no effect here, and that get the same advice. */
interface AdviceGroup {
  readonly advice: string;
  /** The properties by key. The items of a list share one key, which has no index. */
  readonly properties: Map<string, Property>;
}

export const endWithPeriod = (text: string): string => (text.endsWith('.') ? text : `${text}.`);

/** Collects the warnings about the sources of settings. Keys that get the same advice share one warning. */
export class Notices {
  readonly #warnings = new Set<string>();
  readonly #groups = new Map<string, AdviceGroup>();
  readonly #mutedGroups = new Set<string>();

  /** Returns a copy. The same sources may be bound several times, and each time adds warnings of its own. */
  copy(): Notices {
    const copy = new Notices();
    for (const warning of this.#warnings) copy.warn(warning);
    for (const [groupName, { advice, properties }] of this.#groups) {
      for (const property of properties.values()) copy.advise(groupName, advice, property);
    }
    for (const groupName of this.#mutedGroups) copy.mute(groupName);
    return copy;
  }

  readonly warn = (warning: string): void => {
    this.#warnings.add(warning);
  };

  /** Warns that a source, or a part of one, is left out because of an error. */
  leaveOut(error: unknown, source: string): void {
    for (const problem of problemsOf(error, source)) this.warn(`${endWithPeriod(problem)} It is left out.`);
  }

  /** Returns the result of `read`. If that throws, the error becomes a warning, and the result is undefined. */
  leniently<T>(read: () => T, source = 'A bootstrap file or an import'): T | undefined {
    try {
      return read();
    } catch (error) {
      this.leaveOut(error, source);
      return undefined;
    }
  }

  /** Is called for each value that a setting or a placeholder uses, and warns if the value is encrypted. */
  readonly noteUse = ({ key, value, source }: Property): void => {
    if (!ENCRYPTED_VALUE.test(value)) return;
    this.warn(
      `${source}: '${key}' is encrypted, and is used as it is, since nothing here decrypts it. Give the plain value in a variable or a mounted secret.`,
    );
  };

  /**
   * Warns of each `{cipher}` value that no higher source overrides. The application may read any key, and Spring would
   * have decrypted the value or refused to start.
   */
  warnOfCipherValues(sets: readonly PropertySet[]): void {
    const encrypted = sets.flatMap(({ properties }) =>
      properties.filter(({ value }) => value.startsWith(CIPHER_PREFIX)),
    );
    if (encrypted.length === 0) return;

    const index = new PropertyIndex(sets);
    for (const property of encrypted) {
      if (index.find(property.key) === property) this.noteUse(property);
    }
  }

  /** Records that a Spring key has no effect here. A group keeps the advice that came with its first key. */
  advise(groupName: string, advice: string, property: Property): void {
    if (property.isEmpty || this.#mutedGroups.has(groupName)) return;

    const group = this.#groups.get(groupName) ?? { advice, properties: new Map<string, Property>() };
    group.properties.set(property.key.replace(TRAILING_INDEX, ''), property);
    this.#groups.set(groupName, group);
  }

  /** Ignores any further advice for a group, because its keys have an effect after all. */
  mute(groupName: string): void {
    this.#mutedGroups.add(groupName);
  }

  /** The warnings that a value is missing, because a variable is unset or a Maven token has not been replaced. */
  get aboutMissingValues(): string[] {
    return this.all.filter((warning) => MISSING_VALUE_PHRASES.some((phrase) => warning.includes(phrase)));
  }

  /** The text of every warning. */
  get all(): string[] {
    const groupWarnings = [...this.#groups.values()].map(describeGroup);
    return [...groupWarnings, ...this.#warnings];
  }
}

function describeGroup({ advice, properties }: AdviceGroup): string {
  const [first, ...others] = [...properties].map(([key, { source }]) => ({ key, source }));
  const warning = `${first!.source}: the Spring key '${first!.key}' has no effect here. ${advice}.`;
  if (others.length === 0) return warning;

  const otherKeys = others.map(({ key, source }) => `'${key}' (${source})`);
  return `${warning} The same holds for ${otherKeys.join(', ')}.`;
}
