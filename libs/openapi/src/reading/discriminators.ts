import { type Schema, unionOf, UNKNOWN } from '../schema.js';
import type { Documents } from './documents.js';
import type { Parts } from './parts.js';
import type { Spot } from './spot.js';

const hasChoice = (spot: Spot): boolean => spot.has('oneOf') || spot.has('anyOf');

/** Finds the values of the field that tells the kinds of a schema apart. */
export class Discriminators {
  readonly #children = new Map<unknown, Spot[]>();

  /** @param hasImplicitTags Without a mapping, a tag is the schema's name. In springdoc's descriptions it is not. */
  constructor(
    private readonly documents: Documents,
    private readonly parts: Parts,
    private readonly hasImplicitTags: boolean,
  ) {}

  /** For a parent that lists its children only in its mapping: those. */
  childrenOf(parent: Spot): Spot[] {
    if (!parent.has('discriminator') || hasChoice(parent)) return [];
    if (!this.#children.has(parent.value)) {
      const targets = parent
        .at('discriminator')
        .all('mapping')
        .flatMap((entry) => this.#targetOf(entry) ?? [])
        .filter((target) => this.#descends(target, parent));
      this.#children.set(parent.value, [...new Map(targets.map((target) => [target.value, target])).values()]);
    }
    return this.#children.get(parent.value)!;
  }

  /** The tag that such a parent gives a child, unless the child has children too, whose tags differ. */
  ownTagOf(child: Spot): Schema {
    const parent = child.has('allOf') && this.parts.of(child).find((part) => this.isChild(child, part));
    const hasChildren =
      parent && this.childrenOf(parent).some((other) => other.value !== child.value && this.#descends(other, child));
    return parent && !hasChildren && !child.has('discriminator')
      ? this.tagOf(child, parent.at('discriminator'))
      : UNKNOWN;
  }

  isChild(spot: Spot, parent: Spot): boolean {
    return this.childrenOf(parent).some(({ value }) => value === spot.value);
  }

  /** The values of a discriminator's field that choose this target, unless the target has just those itself. */
  tagOf(target: Spot, discriminator: Spot): Schema {
    const name = discriminator.text('propertyName');
    // A union's own members have the tags.
    if (name === undefined || hasChoice(target)) return UNKNOWN;
    const mapped = [discriminator, ...this.parts.of(target).map((part) => part.at('discriminator'))]
      .map((each) => each.all('mapping').filter((entry) => this.#leadsTo(entry, target)))
      .find((entries) => entries.length > 0);
    if (!mapped && !this.hasImplicitTags) return UNKNOWN;
    const tags = mapped?.map(({ key }) => key) ?? [target.key];
    for (const field of this.parts.fields(target, name)) {
      const own = field.has('const') ? field.texts('const') : field.texts('enum');
      const isText = field.texts('type').every((type) => type === 'string');
      if (!isText || (own.length > 0 && (own.length <= tags.length || !tags.every((tag) => own.includes(tag)))))
        return UNKNOWN;
    }
    const schema = unionOf(tags.map((value) => ({ kind: 'literal', value })));
    return {
      kind: 'object',
      properties: [{ name, schema, isRequired: true, isTag: true, pointer: discriminator.place }],
    };
  }

  #descends(spot: Spot, ancestor: Spot): boolean {
    return this.parts.of(spot).some(({ value }) => value === ancestor.value);
  }

  #leadsTo(entry: Spot, target: Spot): boolean {
    return entry.value === target.key || this.#targetOf(entry)?.value === target.value;
  }

  /** A mapping has `$ref`s, or the names of schemas. */
  #targetOf(entry: Spot): Spot | undefined {
    const written = String(entry.value);
    return this.documents.find(entry, written) ?? this.documents.find(entry, `#/components/schemas/${written}`);
  }
}
