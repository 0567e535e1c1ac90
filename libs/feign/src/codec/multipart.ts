import { randomUUID } from 'node:crypto';
import { basename } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { types } from 'node:util';
import { lookup } from 'mrmime';
import { bodySources } from '../http/redactor.js';
import { isReadable } from '../http/request.js';
import { toJson } from '../request/json.js';
import type { Writing } from '../request/writing.js';
import { Styled } from '../text/styled.js';
import { entriesOf, itemsOf, textOf } from '../text/values.js';
import { fileStreamLength } from './file-length.js';

export type Binary = Uint8Array | Blob | Readable;
type Content = string | Binary;

/** One part of a multipart body. */
interface Part {
  /** The header lines, without a line break after the last. */
  readonly headers: string;
  readonly content: Content;
}

/** The fields that we read of the object that Nest's `@UploadedFile()` provides. */
interface Upload {
  buffer?: unknown;
  originalname?: unknown;
  mimetype?: string;
  fieldname?: unknown;
  path?: unknown;
}

/**
 * Matches the quotes and line breaks that browsers encode in a name. It also matches a backslash at the end, which some
 * parsers would read as escaping the closing quote.
 */
const UNSAFE_IN_QUOTES = /["\r\n]|\\$/g;

/**
 * The length in bytes of each body stream. It is kept here and not in a header, because an encoder or an interceptor
 * may replace the stream.
 */
export const knownLengths = new WeakMap<Readable, number | undefined>();

/** Returns bytes in any of their usual forms as a `Buffer`, a `Blob` or a stream. Any other value gives undefined. */
export function asBinary(value: unknown): Binary | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  if (types.isAnyArrayBuffer(value)) return Buffer.from(value);
  if (value instanceof Blob) return value;

  const stream = asStream(value);
  if (!stream) return undefined;
  if (stream.readableEnded) throw new Error('the body stream has already been read');

  // The stream may fail while the call waits in a queue, and an `error` event without a listener ends the process.
  // The error is reported when the stream is read.
  return stream.on('error', () => undefined);
}

function asStream(value: object): Readable | undefined {
  const isAsyncIterable = Symbol.asyncIterator in value;
  if (isReadable(value)) return isAsyncIterable ? value : wrapLegacyStream(value);
  if (isAsyncIterable) return Readable.from(value as AsyncIterable<unknown>, { objectMode: false });
  return undefined;
}

/** An old-style stream, such as a form of the package `form-data`, can be piped but not iterated. */
function wrapLegacyStream(stream: Readable): Readable {
  const wrapper = new PassThrough();
  stream.on('error', (error) => wrapper.destroy(error));
  return stream.pipe(wrapper);
}

/** Turns an upload of Nest's `@UploadedFile()` into a `File`. Any other value is returned as it is. */
function uploadToFile(value: unknown): unknown {
  const { buffer, originalname, mimetype, fieldname, path } = (value ?? {}) as Upload;
  if (typeof originalname !== 'string') return value;
  if (Buffer.isBuffer(buffer)) return new File([buffer], originalname, { type: mimetype });

  // The path is not opened, since any caller could have put it in the argument.
  const isStoredOnDisk = typeof fieldname === 'string' && typeof path === 'string';
  if (!isStoredOnDisk) return value;
  const fix = 'new File([await openAsBlob(file.path)], file.originalname, { type: file.mimetype })';
  throw new Error(`the upload is stored on disk, and its path is never opened for you. Pass ${fix}`);
}

export function isFile(value: unknown): boolean {
  const isBlobOrUpload = uploadToFile(value) instanceof Blob;
  if (isBlobOrUpload || ArrayBuffer.isView(value)) return true;
  // A form of the package `form-data` is a stream too, but it is not a file.
  return isReadable(value) && !('getBoundary' in value);
}

/** Encodes a multipart body without copying the bytes of its files. It can be sent again, unless a part is a stream. */
export function encodeMultipart(
  entries: [string, unknown][],
  writing: Writing,
): { boundary: string; body: Blob | Readable } {
  const boundary = `feign-${randomUUID()}`;
  const pieces: Content[] = [];
  const textFields: string[] = [];

  for (const [name, value] of entries) {
    for (const { headers, content } of partsOf(name, value, writing)) {
      pieces.push(`--${boundary}\r\n${headers}\r\n\r\n`, content, '\r\n');
      if (typeof content === 'string') textFields.push(`${JSON.stringify(name)}:${JSON.stringify(content)}`);
    }
  }
  pieces.push(`--${boundary}--\r\n`);

  const body = pieces.some(isReadable) ? joinAsStream(pieces) : new Blob(pieces as (string | Blob)[]);
  // The redactor cannot read this body, so it searches the text fields for secrets instead.
  bodySources.set(body, textFields.join(','));
  return { boundary, body };
}

/**
 * Returns the parts for one field. A list of files or of simple values has a part for each item.
 * @param declaredType The media type that the parameter's format names.
 */
function partsOf(name: string, field: unknown, writing: Writing, declaredType?: string): Part[] {
  if (field instanceof Styled && field.style === 'media') return partsOf(name, field.value, writing, field.types[0]);

  const value = uploadToFile(field);
  const binary = asBinary(value);
  if (binary) return [filePart(name, binary, declaredType)];

  if (value instanceof Styled && value.style === 'json') {
    return [textPart(name, value.value as string, 'application/json')];
  }
  if (value instanceof Styled && value.style === 'flat') {
    return entriesOf(value)!.flatMap(([key, item]) => partsOf(key, item, writing));
  }
  if (value instanceof Styled && value.style === 'brackets') return bracketedParts(name, value.value, writing);

  const items = itemsOf(value)?.map(uploadToFile);
  if (items && !items.some(isListOrObject)) return items.flatMap((item) => partsOf(name, item, writing, declaredType));

  if (isListOrObject(value)) return [textPart(name, toJson(value, writing), 'application/json')];
  return [textPart(name, textOf(value, `the part '${name}'`), declaredType)];
}

/** Gives each value within a field a part of its own, with a name such as `metadata[key]` or `tags[]`. */
function bracketedParts(name: string, field: unknown, writing: Writing): Part[] {
  if (isFile(field)) return partsOf(name, field, writing);

  const items = itemsOf(field);
  if (items) {
    // Nested items need an index, to show which values belong together.
    const needsIndex = items.some((item) => !isFile(item) && isListOrObject(item));
    return items.flatMap((item, index) => bracketedParts(`${name}[${needsIndex ? index : ''}]`, item, writing));
  }
  const entries = entriesOf(field);
  if (!entries) return partsOf(name, field, writing);
  return entries.flatMap(([key, item]) => bracketedParts(`${name}[${key}]`, item, writing));
}

function isListOrObject(value: unknown): boolean {
  if (value instanceof Blob) return false;
  return itemsOf(value) !== undefined || entriesOf(value) !== undefined;
}

function textPart(name: string, content: string, type: string | undefined): Part {
  const disposition = dispositionOf(name);
  const headers = type ? `${disposition}\r\nContent-Type: ${type}` : disposition;
  return { headers, content };
}

function filePart(name: string, content: Binary, declaredType: string | undefined): Part {
  // A `File` has a name and a type, and a stream from `createReadStream` has a path.
  const file = content as { name?: string; type?: string; path?: unknown };
  const defaultFilename = typeof file.path === 'string' ? basename(file.path) : name;
  const filename = file.name ?? defaultFilename;
  const type = file.type || declaredType || guessFileType(filename);

  const headers = `${dispositionOf(name)}; filename=${quote(filename)}\r\nContent-Type: ${type}`;
  return { headers, content };
}

function guessFileType(filename: string): string {
  const hasExtension = filename.includes('.');
  const type = hasExtension ? lookup(filename) : undefined;
  return type ?? 'application/octet-stream';
}

function dispositionOf(name: string): string {
  return `Content-Disposition: form-data; name=${quote(name)}`;
}

/** Quotes a name as browsers do, which leaves characters outside ASCII as UTF-8. */
function quote(name: string): string {
  return `"${name.replace(UNSAFE_IN_QUOTES, encodeURIComponent)}"`;
}

function joinAsStream(pieces: Content[]): Readable {
  const body = Readable.from(chunksOf(pieces), { objectMode: false });
  const streams = pieces.filter(isReadable);
  body.once('close', () => {
    for (const stream of streams) stream.destroy();
  });

  const length = totalLength(pieces);
  if (length !== undefined) knownLengths.set(body, length);
  return body;
}

async function* chunksOf(pieces: Content[]): AsyncGenerator<unknown> {
  for (const piece of pieces) {
    if (piece instanceof Blob) yield* piece.stream();
    else if (isReadable(piece)) yield* piece;
    else yield piece;
  }
}

/** Returns undefined if the length of one of the streams is not known. */
function totalLength(pieces: Content[]): number | undefined {
  let total = 0;
  for (const piece of pieces) {
    const length = lengthOf(piece);
    if (length === undefined) return undefined;
    total += length;
  }
  return total;
}

function lengthOf(piece: Content): number | undefined {
  if (isReadable(piece)) return fileStreamLength(piece);
  if (piece instanceof Blob) return piece.size;
  return Buffer.byteLength(piece);
}
