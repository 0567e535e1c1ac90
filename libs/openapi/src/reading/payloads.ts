import { mediaTypeOf } from '#feign/http/media-type.js';
import {
  type ContentKind,
  type Direction,
  leavesOf,
  type Payload,
  type Property,
  type Schema,
  type Style,
} from '../model.js';
import type { Spot } from './spot.js';
import { styleOf } from './styles.js';

/** From the best for a typed client to the worst. */
const PREFERENCE: readonly ContentKind[] = ['json', 'form', 'multipart', 'lines', 'events', 'text', 'binary'];
const SENDABLE = /^[\w.+-]+\/[\w.+-]+(\s*;\s*[\w.-]+=("[\w .:/+,-]*"|[\w.:/+-]+))*$/;

export const propertiesOf = (schema: Schema): Property[] =>
  leavesOf(schema).flatMap((leaf) => (leaf.kind === 'object' ? leaf.properties : []));

function kindOf(type: string, schema: Schema, direction: Direction): ContentKind {
  const { type: bare, kind } = mediaTypeOf(type);
  const kinds = leavesOf(schema).map((leaf) => leaf.kind);
  const isBytes = kinds.length > 0 && kinds.every((each) => each === 'binary');
  const isStructured = kinds.includes('object') || kinds.includes('array');
  if (direction === 'reply' && bare === 'text/event-stream') return 'events';
  if (/ndjson|jsonl|json-?lines|stream\+json/.test(bare)) return direction === 'reply' ? 'lines' : 'text';
  if (isBytes) return 'binary';
  if (kind === 'json' || /[/-]json\b/.test(bare)) return 'json';
  if (kind === 'form' || kind === 'multipart')
    return direction === 'request' ? kind : kind === 'form' ? 'text' : 'binary';
  if (/^(\*|application)\/\*$/.test(bare))
    return kinds.every((each) => each === 'unknown') && direction === 'request' ? 'binary' : 'json';
  return kind === 'binary' &&
    (isStructured || !kinds.includes('string') || /^(image|audio|video)\/|octet|pdf|zip/.test(bare))
    ? 'binary'
    : 'text';
}

function markUploads(schema: Schema): void {
  for (const property of propertiesOf(schema)) {
    const leaves = leavesOf(property.schema).flatMap((leaf) => (leaf.kind === 'array' ? leavesOf(leaf.items) : leaf));
    for (const leaf of leaves) if (leaf.kind === 'binary') leaf.isUploaded = true;
  }
}

/** One of a body's media types. `styles` are read once the kind is known. */
export interface Offer {
  readonly type: string;
  readonly schema: Schema;
  styles?(kind: ContentKind): [string, Style | undefined][];
}

export function payloadOf(offers: readonly Offer[], direction: Direction, place: string): Payload {
  const rankOf = ({ type, schema }: Offer): number =>
    PREFERENCE.indexOf(kindOf(type, schema, direction)) * 2 + (type === 'application/json' ? 0 : 1);
  const best = offers.toSorted((left, right) => rankOf(left) - rankOf(right))[0];
  const types = offers.map(({ type }) => type);
  if (!best) return { content: undefined, types, place };

  const kind = kindOf(best.type, best.schema, direction);
  if (kind === 'multipart') markUploads(best.schema);
  const styles = new Map(best.styles?.(kind).filter((entry): entry is [string, Style] => entry[1] !== undefined));
  const implied = kind === 'json' && direction === 'request' ? 'application/json' : undefined;
  return {
    content: { type: SENDABLE.test(best.type) ? best.type : implied, kind, schema: best.schema, styles },
    types,
    place,
  };
}

/** The styles of the fields of an OpenAPI 3 form. */
export function fieldStyles(encodings: Spot, schema: Schema, kind: ContentKind): [string, Style | undefined][] {
  if (kind !== 'form' && kind !== 'multipart') return [];
  return propertiesOf(schema).map(({ name, schema: own }) => {
    const encoding = encodings.at(name);
    const hasStyle = encoding.has('style') || encoding.has('explode');
    const isBytes = leavesOf(own).some((leaf) => leaf.kind === 'binary');
    if (!hasStyle && !isBytes && mediaTypeOf(encoding.text('contentType')).kind === 'json') return [name, 'json'];
    const style = kind === 'form' || hasStyle ? styleOf(encoding, 'query', own) : undefined;
    return [name, kind === 'multipart' && style === 'brackets' ? undefined : style];
  });
}
