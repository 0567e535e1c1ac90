import { type Property, type Schema, unionOf, UNKNOWN } from '../schema.js';
import type { DocumentNode } from './document-node.js';
import { readDocumentation } from './documentation.js';
import type { SchemaParts } from './schema-parts.js';

/** Reads the schemas of arrays and objects. */
export class StructureReader {
  /** @param readSchema Reads the schema of an item or a property. */
  constructor(
    private readonly parts: SchemaParts,
    private readonly readSchema: (node: DocumentNode) => Schema,
  ) {}

  readArray(node: DocumentNode): Schema {
    // Before JSON Schema 2020-12, a tuple had a list in `items`, and the type of further items in `additionalItems`.
    const isLegacyTuple = Array.isArray(node.raw('items'));
    const tupleNodes = node.all(isLegacyTuple ? 'items' : 'prefixItems');
    if (tupleNodes.length === 0) {
      return { kind: 'array', items: isLegacyTuple ? UNKNOWN : this.readSchema(node.at('items')) };
    }

    const items = tupleNodes.map((item) => this.readSchema(item));
    const restNode = node.at(isLegacyTuple ? 'additionalItems' : 'items');
    const isClosed = restNode.value === false || Number(node.raw('maxItems')) <= items.length;
    const minItems = Number(node.raw('minItems')) || 0;
    const rest = isClosed ? undefined : this.readSchema(restNode);

    const anyItem = unionOf(rest ? [...items, rest] : items);
    return { kind: 'array', items: anyItem, tuple: { items, minItems, rest } };
  }

  /** @param whole The schema of which this one is a part, or else the node itself. */
  readObject(node: DocumentNode, whole: DocumentNode): Schema {
    const properties = this.#readProperties(node, whole);

    const additional = node.at('additionalProperties');
    const isClosed = additional.value === false;
    const restNodes: DocumentNode[] = [];
    // Patterns count only beside `additionalProperties`. Alone, they say nothing of the names that they do not match.
    if (additional.isSet) {
      if (!isClosed) restNodes.push(additional);
      restNodes.push(...node.all('patternProperties'));
    }

    if (restNodes.length > 0) {
      const rest = unionOf(restNodes.map((restNode) => this.readSchema(restNode)));
      return { kind: 'object', properties, rest };
    }
    const isFreeForm = properties.length === 0 && !isClosed;
    return { kind: 'object', properties, rest: isFreeForm ? UNKNOWN : undefined };
  }

  /** A name that is only in `required` gives a property too, of an unknown type. */
  #readProperties(node: DocumentNode, whole: DocumentNode): Property[] {
    const requiredNames = new Set(Array.isArray(node.raw('required')) ? node.texts('required') : []);
    const propertyNodes = node.at('properties').isObject ? node.all('properties') : [];
    const declarations = new Map(propertyNodes.map((property) => [property.key, property]));
    const names = new Set([...declarations.keys(), ...requiredNames]);

    return [...names].map((name): Property => {
      let onlyIn = this.parts.directionOf(node, name);
      if (onlyIn === undefined && node !== whole) onlyIn = this.parts.directionOf(whole, name);

      const declaration = declarations.get(name);
      if (!declaration) return { name, schema: UNKNOWN, isRequired: true, onlyIn, pointer: node.pointer };

      return {
        name,
        schema: this.readSchema(declaration),
        // Some descriptions put `required: true` on the property itself, as early drafts of JSON Schema did.
        isRequired: requiredNames.has(name) || declaration.raw('required') === true,
        onlyIn,
        pointer: declaration.pointer,
        ...readDocumentation(declaration),
      };
    });
  }
}
