import { layerFromCode } from '../client/client-settings.js';
import { configure } from '../client/declaration.js';
import type { Class } from '../contract/metadata.js';
import { problemsOf } from '../http/errors.js';
import type { Binding, Layer } from '../settings/assignment.js';
import { isClass, type Owner } from '../settings/component.js';

/** The entries of one `configuration` option. Each runs once; a reload resolves its placeholders again. */
export class Configurations {
  readonly #results = new Map<object, Promise<unknown>>();

  /** @param label Names the source of an entry that is not a class. */
  constructor(
    private readonly list: (problems: string[]) => readonly object[],
    private readonly label: string,
  ) {}

  /** @param load Gives nothing for a class that it has reported as a problem. */
  async layers(load: (type: Class) => Promise<object | undefined>, owner: Owner, binding: Binding): Promise<Layer[]> {
    const layers: Layer[] = [];
    for (const entry of this.list(binding.problems)) {
      const source = isClass(entry) ? entry.name : this.label;
      const instance = isClass(entry) ? await load(entry) : entry;
      if (!instance) continue;
      try {
        if (!this.#results.has(entry)) this.#results.set(entry, Promise.resolve(configure(entry, () => instance)));
        layers.push(layerFromCode(await this.#results.get(entry), source, owner, binding));
      } catch (error) {
        binding.problems.push(...problemsOf(error, source));
      }
    }
    return layers;
  }
}
