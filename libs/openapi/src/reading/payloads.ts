import { mediaTypeOf } from '#feign/http/media-type.js';
import { type Content, type ContentKind, type FieldFormat, type Payload } from '../model.js';
import { type Direction, leavesOf, type Schema } from '../schema.js';
import type { Spot } from './spot.js';
import { styleOf } from './styles.js';
import { asUpload, hasFiles, isFile, markUploads, propertiesOf, valuesOf } from './uploads.js';

/** From the best for a typed client to the worst. */
const PREFERENCE: readonly ContentKind[] = ['json', 'form', 'multipart', 'lines', 'events', 'text', 'binary'];
const SENDABLE = /^[\w.+-]+\/[\w.+-]+(\s*;\s*[\w.-]+=("[\w .:/+,-]*"|[\w.:/+-]+))*$/;
const ALWAYS_BYTES = /^(image|audio|video)\/|octet|pdf|zip/;
const DOCUMENTS = /excel|spreadsheet|msword|powerpoint|officedocument|opendocument/;
const MULTIPART = 'multipart/form-data';

/** Nest's CLI plugin describes these classes as objects. */
const isFileClass = (schema: Schema): boolean =>
  schema.kind === 'ref' &&
  /^(StreamableFile|Buffer|Readable|ReadStream)$/.test(schema.target.key) &&
  propertiesOf(schema).length === 0;

/** A reply that is bytes, although its schema does not say `binary`. */
function isDownload(type: string, schema: Schema): boolean {
  const isByte = valuesOf(schema).every((leaf) => leaf.kind === 'string' && leaf.isBase64);
  const isUnlabelled = mediaTypeOf(type).kind === 'binary' && !/json/.test(type);
  return isFileClass(schema) || (isUnlabelled && (isByte || DOCUMENTS.test(type)));
}

function kindOf({ type, schema }: Offer, direction: Direction): ContentKind {
  const { type: bare, kind } = mediaTypeOf(type);
  const kinds = leavesOf(schema).map((leaf) => leaf.kind);
  const isBytes = kinds.length > 0 && kinds.every((each) => each === 'binary');
  const isStructured = kinds.includes('object') || kinds.includes('array');
  if (direction === 'response' && bare === 'text/event-stream') return 'events';
  if (/ndjson|jsonl|json-?lines|json-seq|stream\+json/.test(bare)) return direction === 'response' ? 'lines' : 'text';
  if (isBytes || (direction === 'response' && isDownload(bare, schema))) return 'binary';
  if (kind === 'json' || /[/-]json\b/.test(bare)) return 'json';
  if (kind === 'form' || kind === 'multipart')
    return direction === 'request' ? kind : kind === 'form' ? 'text' : 'binary';
  if (/^(\*|application)\/\*$/.test(bare))
    return kinds.every((each) => each === 'unknown') && direction === 'request' ? 'binary' : 'json';
  return kind === 'binary' && (isStructured || !kinds.includes('string') || ALWAYS_BYTES.test(bare))
    ? 'binary'
    : 'text';
}

/** One of a body's media types. `styles` are read once the kind is known. */
export interface Offer {
  readonly type: string;
  readonly schema: Schema;
  styles?(kind: ContentKind): [string, FieldFormat | undefined][];
}

function contentOf(offer: Offer, direction: Direction): Content {
  const kind = kindOf(offer, direction);
  const styles = new Map(offer.styles?.(kind).filter((entry): entry is [string, FieldFormat] => !!entry[1]));
  const implied = kind === 'json' && direction === 'request' ? 'application/json' : undefined;
  // The label of a file class is only the framework's default.
  const type = SENDABLE.test(offer.type) && !isFileClass(offer.schema) ? offer.type : implied;
  return { type, range: mediaTypeOf(offer.type).type, kind, schema: offer.schema, styles };
}

/** `@RequestPart` reads any value but text and files as JSON. A schema with a name is a `@ModelAttribute`, which does not. */
function withJsonParts(content: Content): Content {
  if (content.kind !== 'multipart' || content.schema.kind === 'ref') return content;
  const isPlain = (schema: Schema): boolean => isFile(schema) || leavesOf(schema).some(({ kind }) => kind === 'string');
  const parts = propertiesOf(content.schema).filter(({ schema }) => !isPlain(schema));
  return { ...content, styles: new Map([...parts.map(({ name }) => [name, 'json'] as const), ...content.styles]) };
}

/** @param isSpring springdoc describes an upload as JSON, unless its mapping says what it consumes. */
function requestContents(given: readonly Content[], isSpring: boolean): Content[] {
  const [best] = given;
  const lacksUpload = best?.kind === 'json' && hasFiles(best.schema) && !given.some(({ kind }) => kind === 'multipart');
  const upload: Content[] = lacksUpload ? [{ ...best, type: MULTIPART, range: MULTIPART, kind: 'multipart' }] : [];
  const all = isSpring ? (lacksUpload ? upload : given).map(withJsonParts) : [...given, ...upload];
  if (all[0]?.kind === 'multipart') markUploads(all[0].schema);
  return all.map((each, index) =>
    index > 0 && each.kind === 'multipart' ? { ...each, schema: asUpload(each.schema) } : each,
  );
}

/** Beside bytes, events are another way to get them, and a JSON string is only a label for them. */
function replyContents(given: readonly Content[]): readonly Content[] {
  const [best] = given;
  const bytes = given.find(({ kind }) => kind === 'binary');
  const isStandIn = best?.kind === 'events' || (best?.kind === 'json' && best.schema.kind === 'string');
  return bytes && isStandIn ? [bytes, ...given.filter((each) => each !== bytes)] : given;
}

export function payloadOf(offers: readonly Offer[], direction: Direction, place: string, isSpring = false): Payload {
  const rankOf = ({ kind, range }: Content): number =>
    PREFERENCE.indexOf(kind) * 2 + (range === 'application/json' ? 0 : 1);
  const ranked = offers.map((offer) => contentOf(offer, direction)).sort((left, right) => rankOf(left) - rankOf(right));
  const [content, ...others] = direction === 'request' ? requestContents(ranked, isSpring) : replyContents(ranked);
  const described = offers.map(({ type }) => type);
  const isAdded =
    [content, ...others].some((each) => each?.range === MULTIPART) && !described.join().includes(MULTIPART);
  return { content, others, types: isAdded ? [...described, MULTIPART] : described, pointer: place };
}

/** The styles of the fields of an OpenAPI 3 form, and the media types of its parts. */
export function fieldStyles(encodings: Spot, schema: Schema, kind: ContentKind): [string, FieldFormat | undefined][] {
  if (kind !== 'form' && kind !== 'multipart') return [];
  return propertiesOf(schema).map(({ name, schema: own }) => {
    const encoding = encodings.at(name);
    const hasStyle = encoding.has('style') || encoding.has('explode');
    const types = (encoding.text('contentType') ?? '').split(',').map((type) => mediaTypeOf(type.trim()));
    const isBytes = isFile(own);
    if (!hasStyle && !isBytes && types[0]!.kind === 'json') return [name, 'json'];
    const isText = valuesOf(own).every((leaf) => leaf.kind === 'string');
    const byDefault = types.find(
      ({ type }) => /^[\w.+-]+\/[\w.+-]+$/.test(type) && !/octet-stream|text\/plain/.test(type),
    );
    if (kind === 'multipart' && !hasStyle && (isBytes || isText)) return [name, byDefault?.type as FieldFormat];
    const style = kind === 'form' || hasStyle ? styleOf(encoding, 'query', own) : undefined;
    return [name, kind === 'multipart' && style === 'brackets' ? undefined : style];
  });
}
