import { squash } from '../settings/spelling.js';

/** One value of a file, of the `properties` option or of the environment. */
export interface Property {
  /** Dotted, as written; list items end in `[0]`. */
  readonly key: string;
  readonly value: string;
  /** Such as `application.yml:12`. */
  readonly source: string;
  /** A null, or an empty section. */
  readonly isEmpty?: boolean;
  /** Why the value cannot be trusted. It is reported only if the value is read. */
  readonly flaw?: string;
  /** It may be a secret, whatever its key. */
  readonly isSecret?: boolean;
}

/** The properties of one YAML document, file or other source. A list in a higher one replaces a lower one's whole. */
export interface PropertySet {
  readonly properties: readonly Property[];
  readonly isEnvironment?: boolean;
  /** It comes from a bootstrap file or an import, whose mistakes are warnings. */
  readonly isLenient?: boolean;
}

export const MAX_DEPTH = 64;

export const childKey = (parent: string, name: string): string =>
  parent === '' || name.startsWith('[') ? parent + name : `${parent}.${name}`;

/** What is left of a key, as names are taken from its front in any spelling. */
export class Key {
  private constructor(
    readonly text: string,
    readonly isEnvironment: boolean,
  ) {}

  static of(text: string, isEnvironment = false): Key {
    return new Key(isEnvironment ? text.replaceAll('_', '.') : text, isEnvironment);
  }

  /** The first segment, without brackets. */
  get head(): string {
    return this.#split(this.text)[0];
  }

  get tail(): Key {
    return new Key(this.#split(this.text)[1], this.isEnvironment);
  }

  /** The rest after a name, which may span segments, as `READ_TIMEOUT` and `feign.client` do. */
  after(name: string): Key | undefined {
    let wanted = squash(name);
    let rest = this.text;
    while (wanted !== '' && rest !== '') {
      const [head, tail] = this.#split(rest);
      if (!wanted.startsWith(squash(head))) return undefined;
      wanted = wanted.slice(squash(head).length);
      rest = tail;
    }
    return wanted === '' ? new Key(rest, this.isEnvironment) : undefined;
  }

  /** The longest of the names that the key starts with; among equals, the one spelt as the key is. */
  match(names: Iterable<string>): { name: string; rest: Key } | undefined {
    let best: { name: string; rest: Key } | undefined;
    for (const name of names) {
      const rest = this.after(name);
      if (!rest) continue;
      const gain = (best?.rest.text.length ?? Infinity) - rest.text.length;
      if (gain > 0 || (gain === 0 && name === this.head)) best = { name, rest };
    }
    return best;
  }

  /** Another key from the same kind of source. */
  with(text: string): Key {
    return new Key(text, this.isEnvironment);
  }

  /** This key with a dotted name put in front. */
  under(prefix: string): Key {
    return new Key(this.text === '' ? prefix : childKey(prefix, this.text), this.isEnvironment);
  }

  #split(text: string): [head: string, tail: string] {
    const [whole, bracketed, plain] = /^(?:\[([^\]]*)]|(\[?[^.[]*))\.?/.exec(text)!;
    return [bracketed ?? plain!, text.slice(whole.length)];
  }
}
