import type { Property } from './property.js';

/** Warnings about the sources. Keys that get the same advice are told together. */
export class Notices {
  readonly #lines = new Set<string>();
  readonly #groups = new Map<string, { advice: string; properties: Map<string, Property> }>();

  readonly warn = (line: string): void => {
    this.#lines.add(line);
  };

  /** A Spring key has no effect here. */
  advise(group: string, advice: string, property: Property): void {
    if (property.isEmpty) return;
    const known = this.#groups.get(group) ?? { advice, properties: new Map<string, Property>() };
    this.#groups.set(group, known);
    known.properties.set(property.key.replace(/\[\d+]$/, ''), property);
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
