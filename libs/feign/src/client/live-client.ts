import { identityOf } from '../call/resources.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, messageOf } from '../http/errors.js';
import type { Layer } from '../settings/assignment.js';
import { didYouMean } from '../text/nearest.js';
import type { Blueprint, Host } from './blueprint.js';
import { Generation } from './generation.js';
import { toClientMethod } from './results.js';

const byInstance = new WeakMap<object, LiveClient>();

export const liveClientOf = (instance: object): LiveClient | undefined => byInstance.get(instance);

/** The object that users hold, and the generation that now answers its calls. */
export class LiveClient {
  readonly instance: object;
  onClose: (() => void) | undefined;
  #current: Generation | undefined;
  /** The current one, and older ones whose calls are still in flight. */
  readonly #generations = new Set<Generation>();

  constructor(
    type: Class,
    private readonly host: Host,
  ) {
    if (type.length > 0) {
      const fix = 'Inject into a configuration class, an interceptor or a service that wraps the client';
      throw new FeignConfigError([`${type.name}: its constructor has parameters, which nothing fills. ${fix}.`]);
    }
    try {
      this.instance = Reflect.construct(type, []) as object;
    } catch (error) {
      throw new FeignConfigError([`${type.name}: its constructor failed: ${messageOf(error)}`]);
    }
    byInstance.set(this.instance, this);
  }

  get current(): Generation {
    return this.#current!;
  }

  /**
   * Compiles settings without applying them. Pass the result to `commit`, or release its lease.
   * @param shared Layers that other clients have too, whose `methods` need not be this client's.
   */
  prepare(blueprint: Blueprint, problems: string[], shared: readonly Layer[] = []): Generation {
    const before = problems.length;
    const generation = new Generation(blueprint, this.host, identityOf(this), problems);
    if (problems.length > before) return generation;

    const { type, layers } = blueprint;
    const names = [...generation.methods.keys()];
    for (const { path, source } of layers.filter((layer) => !shared.includes(layer)).flat()) {
      if (path[0] !== 'methods' || names.includes(path[1]!)) continue;
      problems.push(`${source}: ${type.name} has no remote method '${path[1]}'.${didYouMean(path[1]!, names)}`);
    }
    return generation;
  }

  commit(generation: Generation): void {
    const previous = this.#current;
    this.#current = generation;
    this.#generations.add(generation);
    for (const [name, { metadata }] of generation.methods) {
      if (previous?.methods.has(name)) continue;
      // Looked up for each call, so that a method or an `Observable` held from before a reload follows it.
      const value = toClientMethod(metadata, (args, outer) => this.current.methods.get(name)!.start(args, outer));
      Object.defineProperty(this.instance, name, { value, writable: true, configurable: true });
    }
    previous?.calls.whenIdle(() => {
      this.#generations.delete(previous);
      void previous.lease.release();
    });
  }

  /** Ends the calls in flight, and closes sockets and timers. */
  async close(): Promise<void> {
    this.onClose?.();
    const generations = [...this.#generations];
    for (const { calls } of generations) calls.close();
    await Promise.all(generations.map(({ lease }) => lease.release()));
  }
}
