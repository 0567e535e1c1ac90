import type { Documented } from '../schema.js';
import type { DocumentNode } from './document-node.js';

/** A TypeScript type cannot express these keywords, so they go into its comment. */
const CONSTRAINT_KEYWORDS = [
  'default',
  'minimum',
  'maximum',
  'exclusiveMinimum',
  'exclusiveMaximum',
  'multipleOf',
  'minLength',
  'maxLength',
  'pattern',
  'minItems',
  'maxItems',
];

/** @param schema The node with the constraints. A parameter has those in its `schema`, apart from its description. */
export function readDocumentation(node: DocumentNode, schema = node): Documented {
  const summary = node.text('summary');
  const description = node.text('description');
  const constraints = describeConstraints(schema);

  const notes: string[] = [];
  if (summary && description && description !== summary) notes.push(description);
  if (constraints) notes.push(constraints);

  return { doc: summary || description, notes, isDeprecated: node.flag('deprecated') };
}

/** Returns a text such as `minimum: 1, maximum: 100`, which is empty if there are no constraints. */
function describeConstraints(schema: DocumentNode): string {
  const keywords = CONSTRAINT_KEYWORDS.filter((keyword) => schema.has(keyword));
  const constraints = keywords.map((keyword) => {
    const value = schema.raw(keyword);
    const text = keyword === 'pattern' ? String(value) : JSON.stringify(value);
    return `${keyword}: ${text}`;
  });
  return constraints.join(', ');
}
