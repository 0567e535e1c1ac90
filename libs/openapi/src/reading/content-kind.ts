import { mediaTypeOf } from '#feign/http/media-type.js';
import type { ContentKind } from '../model.js';
import { type Direction, leavesOf, mayBe, propertiesOf, type Schema } from '../schema.js';
import { valueLeavesOf } from './uploads.js';

/** Matches the media types that have one JSON value on each line, such as `application/x-ndjson`. */
const JSON_LINES_TYPE = /ndjson|jsonl|json-?lines|json-seq|stream\+json/;
/** Matches unusual names for JSON, such as `application/x-amz-json-1.1`. */
const JSON_LIKE_TYPE = /[/-]json\b/;
/**
 * Matches the media types that are bytes even if their schema is a string, such as `image/png` or `application/pdf`.
 */
const ALWAYS_BYTES_TYPE = /^(image|audio|video)\/|octet|pdf|zip/;
/** Matches the media types of office documents, such as `application/vnd.ms-excel`. */
const OFFICE_DOCUMENT_TYPE = /excel|spreadsheet|msword|powerpoint|officedocument|opendocument/;

const OPEN_RANGES = new Set(['*/*', 'application/*']);
const FILE_CLASSES = new Set(['StreamableFile', 'Buffer', 'Readable', 'ReadStream']);

/** Decides from a body's media type and schema how a client writes or reads it. */
export function classifyContent(contentType: string, schema: Schema, direction: Direction): ContentKind {
  const { type, kind } = mediaTypeOf(contentType);
  const leaves = leavesOf(schema);
  const isResponse = direction === 'response';

  if (isResponse && type === 'text/event-stream') return 'events';
  if (JSON_LINES_TYPE.test(type)) return isResponse ? 'lines' : 'text';

  const isDescribedAsBytes = leaves.length > 0 && leaves.every((leaf) => leaf.kind === 'binary');
  if (isDescribedAsBytes) return 'binary';
  if (isResponse && isDownload(type, schema)) return 'binary';

  if (kind === 'json' || JSON_LIKE_TYPE.test(type)) return 'json';
  if (kind === 'form') return isResponse ? 'text' : 'form';
  if (kind === 'multipart') return isResponse ? 'binary' : 'multipart';

  if (OPEN_RANGES.has(type)) {
    const isUntypedRequest = !isResponse && leaves.every((leaf) => leaf.kind === 'unknown');
    return isUntypedRequest ? 'binary' : 'json';
  }
  if (kind !== 'binary') return 'text';

  // `mediaTypeOf` calls every type that it does not know binary, so the schema has to decide.
  const isString = mayBe(schema, 'string') && !mayBe(schema, 'object') && !mayBe(schema, 'array');
  return isString && !ALWAYS_BYTES_TYPE.test(type) ? 'text' : 'binary';
}

/**
 * Nest's CLI plugin describes a class such as `StreamableFile` as an object without properties, although it is bytes.
 */
export function isFileClass(schema: Schema): boolean {
  return schema.kind === 'ref' && FILE_CLASSES.has(schema.target.key) && propertiesOf(schema).length === 0;
}

/** Returns whether a response is bytes although its schema does not say `binary`. */
function isDownload(type: string, schema: Schema): boolean {
  if (isFileClass(schema)) return true;

  const isBinaryType = mediaTypeOf(type).kind === 'binary' && !type.includes('json');
  const hasByteFormat = valueLeavesOf(schema).every((leaf) => leaf.kind === 'string' && leaf.isBase64);
  return isBinaryType && (hasByteFormat || OFFICE_DOCUMENT_TYPE.test(type));
}
