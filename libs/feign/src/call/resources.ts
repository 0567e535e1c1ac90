import { types } from 'node:util';

const identities = new WeakMap<object, number>();
let nextIdentity = 0;

/** A number that stands for this very object in a key, whatever its content. */
export function identityOf(value: object): number {
  let identity = identities.get(value);
  if (identity === undefined) {
    identity = nextIdentity++;
    identities.set(value, identity);
  }
  return identity;
}

/** Whether an object is written as `{ ... }` and has no methods, as opposed to a component, a pool or the like. */
function isPlainData(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  const hasNoClass = prototype === null || Object.getPrototypeOf(prototype) === null;
  return hasNoClass && !types.isProxy(value) && Object.values(value).every((field) => typeof field !== 'function');
}

/** The form in which a value is compared: data by its content, and anything else by its identity. */
function comparable(value: unknown): unknown {
  if (value === null || (typeof value !== 'object' && typeof value !== 'function')) return value;
  if (Array.isArray(value)) return value.map(comparable);
  return isPlainData(value) ? comparableFields(value) : { identity: identityOf(value) };
}

function comparableFields(object: object): unknown[] {
  const fields = Object.entries(object).filter(([, value]) => value !== undefined);
  return fields.map(([name, value]) => [name, comparable(value)]);
}

/** A class whose instances `Resources` can keep. If it has a method `close`, that runs when nobody uses it any more. */
export type ResourceClass<Options, Context, Instance> = new (options: Options, context: Context) => Instance;

interface Entry {
  readonly key: string;
  readonly instance: { close?(): unknown };
  users: number;
}

/**
 * The stateful objects of one application: pools, circuits, permits, tokens, lists of instances. An object is found
 * again by its class and the options of its constructor, so a reload keeps those whose options are the same.
 */
export class Resources {
  /** The entries that this user holds. */
  readonly #held = new Set<Entry>();
  readonly #commitCallbacks: (() => void)[] = [];

  constructor(private readonly entries = new Map<string, Entry>()) {}

  /** Another user of the same objects, who holds none of them yet. */
  share(): Resources {
    return new Resources(this.entries);
  }

  /**
   * Finds the instance that was made from equal options, or makes it.
   * @param context Goes to the constructor too, but is not compared. It must not decide how the instance behaves.
   * @param owner Keeps instances with equal options apart, such as the circuits of two methods.
   */
  get<Options extends object, Context, Instance extends object>(
    type: ResourceClass<Options, Context, Instance>,
    options: Options,
    context: Context,
    owner?: unknown,
  ): Instance {
    const key = JSON.stringify([identityOf(type), owner, comparableFields(options)]);
    let entry = this.entries.get(key);
    if (!entry) {
      entry = { key, instance: new type(options, context), users: 0 };
      this.entries.set(key, entry);
    }
    if (!this.#held.has(entry)) {
      this.#held.add(entry);
      entry.users++;
    }
    return entry.instance as Instance;
  }

  /** Calls back when this user's settings take effect. That never happens if a reload finds a mistake. */
  onCommit(callback: () => void): void {
    this.#commitCallbacks.push(callback);
  }

  commit(): void {
    for (const callback of this.#commitCallbacks.splice(0)) callback();
  }

  /** Lets go of all that this user holds, and closes what has no other user. */
  async release(): Promise<void> {
    const unused: Entry[] = [];
    for (const entry of this.#held) {
      entry.users--;
      if (entry.users > 0) continue;
      this.entries.delete(entry.key);
      unused.push(entry);
    }
    this.#held.clear();
    await Promise.allSettled(unused.map(async ({ instance }) => await instance.close?.()));
  }
}
