import type { Documented } from '../schema.js';
import type { Spot } from './spot.js';

const CONSTRAINTS = [
  ...['default', 'minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf'],
  ...['minLength', 'maxLength', 'pattern', 'minItems', 'maxItems'],
];

/** @param schema Where the constraints are, if not at the spot itself. */
export function documentationOf(spot: Spot, schema = spot): Documented {
  const [summary, description] = [spot.text('summary'), spot.text('description')];
  const constraints = CONSTRAINTS.filter((key) => schema.has(key)).map((key) => {
    const value = schema.raw(key);
    return `${key}: ${key === 'pattern' ? String(value) : JSON.stringify(value)}`;
  });
  return {
    doc: summary || description,
    notes: [summary && description !== summary ? (description ?? '') : '', constraints.join(', ')].filter(Boolean),
    isDeprecated: spot.flag('deprecated'),
  };
}
