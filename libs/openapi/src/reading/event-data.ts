import type { DocumentNode } from './document-node.js';
import type { SchemaParts } from './schema-parts.js';

const EVENT_FIELDS = new Set(['data', 'event', 'id', 'retry']);

/**
 * The `itemSchema` of server-sent events describes each whole event, but a client's stream yields only their data. This
 * returns the schema of the data for each kind of event, or undefined if the `itemSchema` does not look like an event.
 */
export function findEventData(itemSchema: DocumentNode, parts: SchemaParts): DocumentNode[] | undefined {
  const choices = parts.of(itemSchema).flatMap((part) => [...part.all('oneOf'), ...part.all('anyOf')]);
  const events = choices.length > 0 ? choices : [itemSchema];

  const dataSchemas = events.map((event) => {
    const declarations = [...parts.findProperty(event, 'data'), ...parts.findProperty(itemSchema, 'data')];
    // The data is a string, and its `contentSchema` describes the JSON in that string.
    const withContentSchema = declarations.find((declaration) => declaration.has('contentSchema'));
    return withContentSchema ? withContentSchema.at('contentSchema') : declarations[0];
  });
  const allHaveData = dataSchemas.every((schema) => schema !== undefined);
  if (!allHaveData) return undefined;

  const looksLikeEvent = [itemSchema, ...choices].every((schema) => hasOnlyEventFields(schema, parts));
  return looksLikeEvent ? dataSchemas : undefined;
}

function hasOnlyEventFields(schema: DocumentNode, parts: SchemaParts): boolean {
  const properties = parts.of(schema).flatMap((part) => part.all('properties'));
  return properties.every((property) => EVENT_FIELDS.has(property.key));
}
