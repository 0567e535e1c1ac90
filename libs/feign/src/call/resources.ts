interface Entry {
  readonly value: object;
  users: number;
}

const identities = new WeakMap<object, number>();
let nextIdentity = 0;

/** Stands for an object in a key, where it counts by identity and not by content. */
export function identityOf(value: unknown): unknown {
  if (Object(value) !== value) return value;
  if (!identities.has(value as object)) identities.set(value as object, nextIdentity++);
  return identities.get(value as object);
}

/**
 * The stateful things of one application: pools, circuits, permits, tokens, instance lists. Each is keyed by the
 * settings that made it, so a reload keeps those whose settings are the same and closes the others once unused.
 */
export class Resources {
  readonly #held = new Set<string>();

  constructor(private readonly entries = new Map<string, Entry>()) {}

  /** Another user of the same things, who holds none yet. */
  share(): Resources {
    return new Resources(this.entries);
  }

  get<T extends object>(key: readonly unknown[], create: () => T): T {
    const id = JSON.stringify(key);
    const entry = this.entries.get(id) ?? { value: create(), users: 0 };
    this.entries.set(id, entry);
    if (!this.#held.has(id)) entry.users++;
    this.#held.add(id);
    return entry.value as T;
  }

  /** Lets go of all that this user holds. */
  async release(): Promise<void> {
    const unused = [...this.#held].filter((id) => --this.entries.get(id)!.users === 0);
    this.#held.clear();
    const closing = unused.map(async (id) => {
      const { value } = this.entries.get(id)!;
      this.entries.delete(id);
      await (value as { close?(): unknown }).close?.();
    });
    await Promise.allSettled(closing);
  }
}
