import { createHash } from 'node:crypto';

const HASH_DIGITS = 4;

/** Hands out names that are unique within one scope, such as the methods of a class. */
export class NameScope {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string> = []) {
    this.#taken = new Set(reserved);
  }

  has(name: string): boolean {
    return this.#taken.has(name);
  }

  /**
   * Takes the first candidate that is free and not empty. If there is none, it adds a hash to the last, as in
   * `pet_3f2a`.
   * @param identity What the name stands for. The hash comes from this and not from a counter, so that a new clash in
   * the description changes no other name.
   */
  take(candidates: readonly string[], identity: string): string {
    const free = candidates.find((candidate) => candidate !== '' && !this.#taken.has(candidate));
    const name = free ?? this.#withHash(candidates.at(-1)!, identity);
    this.#taken.add(name);
    return name;
  }

  #withHash(stem: string, identity: string): string {
    let hashInput = identity;
    while (true) {
      const hash = createHash('sha1').update(hashInput).digest('hex');
      const name = `${stem}_${hash.slice(0, HASH_DIGITS)}`;
      if (!this.#taken.has(name)) return name;

      hashInput += '.';
    }
  }
}
