import type { Direction } from '../schema.js';
import type { DocumentNode } from './document-node.js';
import type { Documents } from './documents.js';

const MAX_PARTS = 100;

/** Looks at a schema together with its parts, which are the schemas that it takes in through `$ref` and `allOf`. */
export class SchemaParts {
  constructor(private readonly documents: Documents) {}

  /** Returns the schema itself, followed by its parts and their parts. */
  of(schema: DocumentNode, seen = new Set<unknown>()): DocumentNode[] {
    if (seen.has(schema.value) || seen.size > MAX_PARTS) return [];
    seen.add(schema.value);

    const directParts = schema.all('allOf');
    if (schema.isRef) directParts.unshift(this.documents.follow(schema));

    const allParts = directParts.flatMap((part) => this.of(part, seen));
    return [schema, ...allParts];
  }

  /** Returns all the schemas that describe one property, in the schema or in any of its parts. */
  findProperty(schema: DocumentNode, name: string): DocumentNode[] {
    const candidates = this.of(schema).map((part) => part.at('properties').at(name));
    const declarations = candidates.filter((candidate) => candidate.isSet);
    return declarations.flatMap((declaration) => this.of(declaration));
  }

  /** Returns the only direction in which a property is sent, if it is `readOnly` or `writeOnly`. */
  directionOf(schema: DocumentNode, name: string): Direction | undefined {
    const declarations = this.findProperty(schema, name);
    if (declarations.some((declaration) => declaration.flag('readOnly'))) return 'response';
    if (declarations.some((declaration) => declaration.flag('writeOnly'))) return 'request';
    return undefined;
  }
}
