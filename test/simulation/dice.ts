import { createHash } from 'node:crypto';
import { type Random, seeded } from '../../apps/bench/src/overload/loads.js';

/** Random choices that depend only on a seed and a purpose, so that one part's draws never shift those of another. */
export class Dice {
  readonly random: Random;

  constructor(seed: number, purpose: string) {
    // Without the hash, neighbouring seeds would give related numbers.
    const hash = createHash('sha1').update(`${purpose} ${seed}`).digest();
    this.random = seeded(hash.readUInt32BE());
  }

  chance(probability: number): boolean {
    return this.random() < probability;
  }

  /** Returns a whole number. Both bounds are possible. */
  between(least: number, most: number): number {
    return least + Math.floor(this.random() * (most - least + 1));
  }

  oneOf<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)]!;
  }

  someOf<T>(choices: readonly T[], probability: number): T[] {
    return choices.filter(() => this.chance(probability));
  }
}
