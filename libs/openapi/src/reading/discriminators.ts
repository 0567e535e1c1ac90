import { type Schema, unionOf, UNKNOWN } from '../schema.js';
import type { DocumentNode } from './document-node.js';
import type { Documents } from './documents.js';
import type { SchemaParts } from './schema-parts.js';

interface DiscriminatorOptions {
  /**
   * Whether a schema that no mapping lists has its own name as its tag. OpenAPI says so, but that does not hold for
   * springdoc's descriptions.
   */
  readonly hasImplicitTags: boolean;
}

/**
 * Reads discriminators. A tag is a value of the discriminator's property, such as the `cat` of `{ kind: 'cat' }`. A tag
 * schema is the object type that requires that value. Where no tag applies, the tag schema is `UNKNOWN`, which an
 * intersection ignores.
 */
export class Discriminators {
  readonly #childrenByParent = new Map<unknown, DocumentNode[]>();

  constructor(
    private readonly documents: Documents,
    private readonly parts: SchemaParts,
    private readonly options: DiscriminatorOptions,
  ) {}

  /**
   * Returns the schemas that a parent's mapping lists and that extend the parent. Returns none if the parent has
   * `oneOf` or `anyOf`, since it is then read as a union.
   */
  childrenOf(parent: DocumentNode): DocumentNode[] {
    if (!parent.has('discriminator') || isUnion(parent)) return [];

    let children = this.#childrenByParent.get(parent.value);
    if (!children) {
      children = this.#findChildren(parent);
      this.#childrenByParent.set(parent.value, children);
    }
    return children;
  }

  isChild(schema: DocumentNode, parent: DocumentNode): boolean {
    return this.childrenOf(parent).some((child) => child.value === schema.value);
  }

  /**
   * Returns the tag schema that a child gets from its parent. A child that has children of its own gets none, because
   * they would inherit it, and their tags differ.
   */
  inheritedTagSchema(child: DocumentNode): Schema {
    if (!child.has('allOf')) return UNKNOWN;

    const parent = this.parts.of(child).find((part) => this.isChild(child, part));
    if (!parent) return UNKNOWN;

    const others = this.childrenOf(parent).filter((other) => other.value !== child.value);
    const hasChildren = others.some((other) => this.#inheritsFrom(other, child));
    if (hasChildren || child.has('discriminator')) return UNKNOWN;

    return this.tagSchema(child, parent.at('discriminator'));
  }

  /** Returns the tag schema with the tags by which a discriminator selects the target. */
  tagSchema(target: DocumentNode, discriminator: DocumentNode): Schema {
    const name = discriminator.text('propertyName');
    // A union gets no tag, because its members have their own.
    if (name === undefined || isUnion(target)) return UNKNOWN;
    // Only an object can have a tag, but some mappings also name a list.
    if (!this.parts.of(target).every(mayBeObject)) return UNKNOWN;

    const tags = this.#findTags(target, discriminator);
    if (tags.length === 0) return UNKNOWN;

    const declarations = this.parts.findProperty(target, name);
    if (!declarations.every((declaration) => canBeNarrowedTo(declaration, tags))) return UNKNOWN;

    const schema = unionOf(tags.map((value) => ({ kind: 'literal', value })));
    return {
      kind: 'object',
      properties: [{ name, schema, isRequired: true, isTag: true, pointer: discriminator.pointer }],
    };
  }

  #findChildren(parent: DocumentNode): DocumentNode[] {
    const uniqueChildren = new Map<unknown, DocumentNode>();
    for (const entry of parent.at('discriminator').all('mapping')) {
      const target = this.#followMapping(entry);
      if (target && this.#inheritsFrom(target, parent)) uniqueChildren.set(target.value, target);
    }
    return [...uniqueChildren.values()];
  }

  /** Takes the tags from the first mapping that has the target: the discriminator's, or one in the target's parts. */
  #findTags(target: DocumentNode, discriminator: DocumentNode): string[] {
    const inherited = this.parts.of(target).map((part) => part.at('discriminator'));

    for (const candidate of [discriminator, ...inherited]) {
      const entries = candidate.all('mapping').filter((entry) => this.#mapsTo(entry, target));
      if (entries.length > 0) return entries.map((entry) => entry.key);
    }
    return this.options.hasImplicitTags ? [target.key] : [];
  }

  #inheritsFrom(schema: DocumentNode, ancestor: DocumentNode): boolean {
    return this.parts.of(schema).some((part) => part.value === ancestor.value);
  }

  #mapsTo(entry: DocumentNode, target: DocumentNode): boolean {
    return entry.value === target.key || this.#followMapping(entry)?.value === target.value;
  }

  /** The value of a mapping's entry is a reference, or the name of a schema. */
  #followMapping(entry: DocumentNode): DocumentNode | undefined {
    const value = String(entry.value);
    return this.documents.tryFollow(entry, value) ?? this.documents.tryFollow(entry, `#/components/schemas/${value}`);
  }
}

function mayBeObject(schema: DocumentNode): boolean {
  const types = schema.texts('type');
  return types.length === 0 || types.some((type) => type.toLowerCase() === 'object');
}

function isUnion(schema: DocumentNode): boolean {
  return schema.has('oneOf') || schema.has('anyOf');
}

/** Returns whether a property is a string that allows all the tags, and other values too. */
function canBeNarrowedTo(property: DocumentNode, tags: readonly string[]): boolean {
  const isString = property.texts('type').every((type) => type === 'string');
  if (!isString) return false;

  const allowed = property.has('const') ? property.texts('const') : property.texts('enum');
  if (allowed.length === 0) return true;
  return allowed.length > tags.length && tags.every((tag) => allowed.includes(tag));
}
