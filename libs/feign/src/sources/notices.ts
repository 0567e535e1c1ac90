import { problemsOf } from '../http/errors.js';
import type { Property } from './property.js';

/** Warnings about the sources. Keys that get the same advice are told together. */
export class Notices {
  readonly #lines = new Set<string>();
  readonly #groups = new Map<string, { advice: string; properties: Map<string, Property> }>();
  readonly #muted = new Set<string>();

  /** A copy, for one binding of the sources that these are about. */
  copy(): Notices {
    const copy = new Notices();
    this.#lines.forEach(copy.warn);
    for (const [group, { advice, properties }] of this.#groups)
      for (const property of properties.values()) copy.advise(group, advice, property);
    for (const group of this.#muted) copy.mute(group);
    return copy;
  }

  readonly warn = (line: string): void => {
    this.#lines.add(line);
  };

  /** A lenient source, or a part of one, cannot be read. */
  leaveOut(error: unknown, where: string): void {
    for (const problem of problemsOf(error, where)) this.warn(`${problem.replace(/\.?$/, '.')} It is left out.`);
  }

  leniently<T>(work: () => T, where = 'A bootstrap file or an import'): T | undefined {
    try {
      return work();
    } catch (error) {
      this.leaveOut(error, where);
      return undefined;
    }
  }

  /** Looks at a value that a setting or a placeholder uses. */
  readonly noteUse = ({ key, value, source }: Property): void => {
    if (/^(\{cipher}|ENC\(.*\)$)/s.test(value))
      this.warn(
        `${source}: '${key}' is encrypted, and is used as it is, since nothing here decrypts it. Give the plain value in a variable or a mounted secret.`,
      );
  };

  /** A Spring key has no effect here. */
  advise(group: string, advice: string, property: Property): void {
    if (property.isEmpty || this.#muted.has(group)) return;
    const known = this.#groups.get(group) ?? { advice, properties: new Map<string, Property>() };
    this.#groups.set(group, known);
    known.properties.set(property.key.replace(/\[\d+]$/, ''), property);
  }

  /** The keys of this group have an effect after all. */
  mute(group: string): void {
    this.#muted.add(group);
  }

  get all(): string[] {
    const groups = [...this.#groups.values()].map(({ advice, properties }) => {
      const [first, ...others] = [...properties].map(([key, { source }]) => ({ key, source }));
      const more = others.map(({ key, source }) => `'${key}' (${source})`).join(', ');
      return `${first!.source}: the Spring key '${first!.key}' has no effect here. ${advice}.${more && ` The same holds for ${more}.`}`;
    });
    return [...groups, ...this.#lines];
  }
}
