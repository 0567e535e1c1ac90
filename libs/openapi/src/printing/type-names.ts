import { childrenOf, type Direction, type NamedSchema, type Schema } from '../schema.js';
import { pascalCase } from './casing.js';
import type { NameScope } from './name-scope.js';
import type { Int64 } from './options.js';

/** A schema's names in a request and in a response. They differ, as `PetInput` and `Pet` do, only if its shape does. */
type NamePair = Record<Direction, string>;

/**
 * Names the types of the named schemas. A type is usually named after its schema's key. If the key is only a counter
 * such as `def-0`, the schema's title is the better name, and the name from the key stays as an alias.
 */
export class TypeNames {
  readonly #namesFromKeys: Map<NamedSchema, NamePair>;
  readonly #betterNames: Map<NamedSchema, NamePair>;
  /** Maps a listed schema that is only a `$ref` to the unlisted schema that it leads to. */
  readonly #refTargets = new Map<NamedSchema, NamedSchema>();
  readonly #directionalSchemas: Set<NamedSchema>;

  constructor(
    schemas: readonly NamedSchema[],
    private readonly scope: NameScope,
    int64: Int64,
  ) {
    this.#directionalSchemas = findDirectionalSchemas(schemas, int64);

    // A schema with a `base` was made up by the reader, and so has no key in the description.
    const described = schemas.filter((named) => !named.base);
    described.sort((left, right) => namingOrder(left) - namingOrder(right));
    this.#namesFromKeys = this.#takeNames(described, (named) => named.key);

    const withBetterName = schemas.filter((named) => named.base || named.title);
    this.#betterNames = this.#takeNames(withBetterName, (named) => named.title ?? named.key);

    for (const named of described) this.#passNameToRefTarget(named);
  }

  /** Returns the schema whose content is declared under this one's name. Usually that is the schema itself. */
  definitionOf(named: NamedSchema): NamedSchema {
    return this.#refTargets.get(named) ?? named;
  }

  nameOf(named: NamedSchema, direction: Direction = 'response'): string {
    return this.#namesOf(named)[direction];
  }

  /** Returns the name from the schema's key, if a better name has replaced it. */
  aliasOf(named: NamedSchema, direction: Direction = 'response'): string | undefined {
    if (!this.#betterNames.has(named)) return undefined;
    return this.#namesFromKeys.get(named)?.[direction];
  }

  #namesOf(named: NamedSchema): NamePair {
    return this.#betterNames.get(named) ?? this.#namesFromKeys.get(named)!;
  }

  /**
   * All the names for responses are taken first, so that a made-up `PetInput` never displaces a schema of that name.
   */
  #takeNames(schemas: readonly NamedSchema[], labelOf: (named: NamedSchema) => string): Map<NamedSchema, NamePair> {
    const pairs = new Map<NamedSchema, NamePair>();
    for (const named of schemas) {
      const name = this.scope.take([pascalCase(labelOf(named)) || 'Type'], named.key);
      pairs.set(named, { response: name, request: name });
    }

    for (const [named, pair] of pairs) {
      if (!this.#directionalSchemas.has(named)) continue;
      pair.request = this.scope.take([`${pair.response}Input`, `${pair.response}RequestInput`], named.key);
    }
    return pairs;
  }

  /**
   * If a listed schema is only a `$ref` to an unlisted one, such as a schema in another file, the unlisted schema takes
   * the listed one's name.
   */
  #passNameToRefTarget(named: NamedSchema): void {
    if (!named.isListed || named.schema.kind !== 'ref') return;

    const { target } = named.schema;
    if (target.isListed || this.#betterNames.has(target)) return;

    this.#refTargets.set(named, target);
    this.#betterNames.set(target, this.#namesOf(named));
  }
}

/** A schema whose key is already a type's name chooses first. */
function namingOrder({ key }: NamedSchema): number {
  return pascalCase(key) === key ? 0 : 1;
}

/** Returns the schemas that look different in a request than in a response, and so need a second type. */
function findDirectionalSchemas(schemas: readonly NamedSchema[], int64: Int64): Set<NamedSchema> {
  const directional = new Set<NamedSchema>();
  const referrers = new Map<NamedSchema, NamedSchema[]>(schemas.map((named) => [named, []]));

  function visit(schema: Schema, owner: NamedSchema): void {
    if (schema.kind === 'ref') referrers.get(schema.target)!.push(owner);
    if (differsByDirection(schema, int64)) directional.add(owner);
    for (const child of childrenOf(schema)) visit(child, owner);
  }
  for (const named of schemas) visit(named.schema, named);

  // What refers to a directional schema is directional too. The loop also reaches the schemas that it adds to the set.
  for (const named of directional) {
    for (const referrer of referrers.get(named)!) directional.add(referrer);
  }
  return directional;
}

function differsByDirection(schema: Schema, int64: Int64): boolean {
  switch (schema.kind) {
    case 'object':
      return schema.properties.some((property) => property.onlyIn !== undefined);
    case 'binary':
      return schema.isUploaded;
    case 'int64':
      return int64 === 'string';
    default:
      return false;
  }
}
