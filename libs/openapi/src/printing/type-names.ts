import { childrenOf, type Direction, type NamedSchema, type Schema } from '../schema.js';
import { type Names, pascalCase } from './names.js';
import type { Int64 } from './options.js';

type Pair = Record<Direction, string>;

/** Those that look different in a request than in a reply, and so have a second type. */
function twoFaced(schemas: readonly NamedSchema[], int64: Int64): Set<NamedSchema> {
  const found = new Set<NamedSchema>();
  const users = new Map<NamedSchema, NamedSchema[]>(schemas.map((named) => [named, []]));
  function visit(schema: Schema, owner: NamedSchema): void {
    if (schema.kind === 'ref') users.get(schema.target)!.push(owner);
    const isOneWay = schema.kind === 'object' && schema.properties.some(({ onlyIn: only }) => only);
    if (isOneWay || (schema.kind === 'binary' && schema.isUploaded) || (schema.kind === 'int64' && int64 === 'string'))
      found.add(owner);
    for (const child of childrenOf(schema)) visit(child, owner);
  }
  for (const named of schemas) visit(named.schema, named);
  for (const named of found) for (const user of users.get(named)!) found.add(user);
  return found;
}

/** The names of the named schemas. Where a better one than its key's is in use, that stays as an alias. */
export class TypeNames {
  readonly #inUse = new Map<NamedSchema, Pair>();
  readonly #byKey = new Map<NamedSchema, Pair>();
  /** For a listed schema that is only a `$ref` to one that is not listed: that one. */
  readonly #targets = new Map<NamedSchema, NamedSchema>();

  constructor(schemas: readonly NamedSchema[], names: Names, int64: Int64) {
    const differing = twoFaced(schemas, int64);
    function nameAll(all: readonly NamedSchema[], keyOf: (named: NamedSchema) => string, into: Map<NamedSchema, Pair>) {
      const replies = all.map((named) => names.take([pascalCase(keyOf(named)) || 'Type'], named.key));
      all.forEach((named, index) => {
        const reply = replies[index]!;
        const request = differing.has(named) ? names.take([`${reply}Input`, `${reply}RequestInput`], named.key) : reply;
        into.set(named, { response: reply, request });
      });
    }
    const claim = ({ key }: NamedSchema): number => Number(pascalCase(key) !== key);
    const described = schemas.filter(({ base }) => !base).sort((left, right) => claim(left) - claim(right));
    nameAll(described, ({ key }) => key, this.#byKey);
    const better = schemas.filter(({ base, title }) => base ?? title);
    nameAll(better, ({ title, key }) => title ?? key, this.#inUse);

    for (const named of described) {
      const { schema, isListed } = named;
      if (!isListed || schema.kind !== 'ref' || schema.target.isListed || this.#inUse.has(schema.target)) continue;
      this.#targets.set(named, schema.target);
      this.#inUse.set(schema.target, this.#of(named));
    }
  }

  /** The schema that is declared under this one's name. */
  declared(named: NamedSchema): NamedSchema {
    return this.#targets.get(named) ?? named;
  }

  nameOf(named: NamedSchema, direction: Direction = 'response'): string {
    return this.#of(named)[direction];
  }

  aliasOf(named: NamedSchema, direction: Direction = 'response'): string | undefined {
    return this.#inUse.has(named) ? this.#byKey.get(named)?.[direction] : undefined;
  }

  #of(named: NamedSchema): Pair {
    return this.#inUse.get(named) ?? this.#byKey.get(named)!;
  }
}
