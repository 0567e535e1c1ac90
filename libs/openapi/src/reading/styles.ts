import { type Style } from '../model.js';
import { leavesOf, type Schema } from '../schema.js';
import type { Spot } from './spot.js';

const COLLECTION_STYLES: Readonly<Record<string, Style | undefined>> = {
  csv: 'csv',
  ssv: 'ssv',
  tsv: 'tsv',
  pipes: 'pipes',
  multi: undefined,
};
const JOINING_STYLES: Readonly<Record<string, Style>> = { form: 'csv', spaceDelimited: 'ssv', pipeDelimited: 'pipes' };

/** The style of a Swagger 2.0 parameter. */
export function swaggerStyle(spot: Spot): Style | undefined {
  const format = spot.text('collectionFormat') ?? 'csv';
  return spot.text('type') === 'array' && Object.hasOwn(COLLECTION_STYLES, format)
    ? COLLECTION_STYLES[format]
    : undefined;
}

/** The style of an OpenAPI 3 parameter outside the path, or of a form's field. */
export function styleOf(spot: Spot, place: string, schema: Schema): Style | undefined {
  const kinds = leavesOf(schema)
    .map(({ kind }) => kind)
    .filter((kind) => kind !== 'null');
  const isObject = kinds.length > 0 && kinds.every((kind) => kind === 'object');
  if (!kinds.includes('array') && !kinds.includes('object')) return undefined;
  const style = spot.text('style') ?? (place === 'header' ? 'simple' : 'form');
  const explodes = spot.flag('explode') ?? style === 'form';
  if (place === 'header') return isObject && explodes ? 'assignments' : 'csv';
  if (style === 'deepObject') return 'brackets';
  if (explodes) return isObject ? 'flat' : undefined;
  return Object.hasOwn(JOINING_STYLES, style) ? JOINING_STYLES[style] : 'csv';
}
