import { type Direction, filterByDirection, type ObjectSchema, type Schema } from '../schema.js';
import { printDocComment } from './doc-comment.js';
import { printTypeKey } from './escaping.js';
import { indent } from './layout.js';

/** An object type is printed on one line if the line is shorter than this. */
const ONE_LINE_LIMIT_CHARS = 70;
/**
 * The type of an index signature is printed as a union if the union is shorter than this, and otherwise as `unknown`.
 */
const INDEX_UNION_LIMIT_CHARS = 80;

/** Returns the members of an object type, such as `name?: string`, without their semicolons. */
export function printMembers(
  schema: ObjectSchema,
  direction: Direction,
  printType: (schema: Schema) => string,
): string[] {
  const properties = filterByDirection(schema.properties, direction);
  const propertyTypes = properties.map((property) => printType(property.schema));

  const members = properties.map((property, index) => {
    const key = printTypeKey(property.name) + (property.isRequired ? '' : '?');
    return `${printDocComment(property)}${key}: ${propertyTypes[index]}`;
  });

  if (schema.rest) {
    // TypeScript requires an index signature to allow the types of the named properties too.
    const types = new Set([printType(schema.rest), ...propertyTypes]);
    if (properties.some((property) => !property.isRequired)) types.add('undefined');
    members.push(`[key: string]: ${printIndexType([...types])}`);
  }

  // An empty object does not get `[key: string]: never`, because no value would then fit an intersection with it.
  if (members.length === 0) members.push('[key: string]: unknown');
  return members;
}

/** Puts the members in braces, each on a line of its own. */
export function printMemberBlock(members: readonly string[]): string {
  const lines = members.map((member) => `${member};`);
  return `{\n${indent(lines.join('\n'))}\n}`;
}

/** Puts the members in braces, on one line if they are short. */
export function printObjectType(members: readonly string[]): string {
  const oneLine = `{ ${members.join('; ')} }`;
  const fits = oneLine.length < ONE_LINE_LIMIT_CHARS && !oneLine.includes('\n');
  return fits ? oneLine : printMemberBlock(members);
}

function printIndexType(types: readonly string[]): string {
  const isTooLong = types.length > 1 && types.join().length >= INDEX_UNION_LIMIT_CHARS;
  if (isTooLong || types.includes('unknown')) return 'unknown';
  return types.join(' | ');
}
