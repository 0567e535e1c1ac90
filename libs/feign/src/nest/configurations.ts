import { configure, layerOfConfiguration } from '../client/declaration.js';
import type { Class } from '../contract/metadata.js';
import { problemsOf } from '../http/errors.js';
import type { Binding, Layer } from '../settings/assignment.js';
import { isClass, type Owner } from '../settings/component.js';

/** The classes and objects of one `configuration` option. Each `configure()` runs once; a reload checks its result again. */
export class Configurations {
  readonly #results = new Map<object, unknown>();

  /**
   * @param listEntries Returns the option's classes and objects, and adds any mistake in them to `problems`.
   * @param label Names the source of an entry that is not a class, in messages.
   */
  constructor(
    private readonly listEntries: (problems: string[]) => readonly object[],
    private readonly label: string,
  ) {}

  /** @param load Resolves to an instance of the class, or reports a problem and resolves to undefined. */
  async layers(load: (type: Class) => Promise<object | undefined>, owner: Owner, binding: Binding): Promise<Layer[]> {
    const layers: Layer[] = [];
    for (const entry of this.listEntries(binding.problems)) {
      const source = isClass(entry) ? entry.name : this.label;
      const instance = isClass(entry) ? await load(entry) : entry;
      if (!instance) continue;
      try {
        const settings = await this.#configureOnce(entry, instance);
        layers.push(layerOfConfiguration(entry, settings, source, owner, binding));
      } catch (error) {
        binding.problems.push(...problemsOf(error, source));
      }
    }
    return layers;
  }

  /** Returns the settings, or a promise of them. */
  #configureOnce(entry: object, instance: object): unknown {
    if (!this.#results.has(entry)) {
      const result = configure(entry, () => instance);
      this.#results.set(entry, result);
    }
    return this.#results.get(entry);
  }
}
