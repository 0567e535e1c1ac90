import { randomUUID } from 'node:crypto';
import { ReadStream, statSync } from 'node:fs';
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

type Content = string | Uint8Array | Blob | Readable;

/** A stream of the old kind, as the package `form-data` is, can only be piped. */
function modernised(stream: Readable): Readable {
  if (Symbol.asyncIterator in Object(stream)) return stream;
  const copy = new PassThrough();
  return stream.on('error', (error) => copy.destroy(error)).pipe(copy);
}

/** Kept beside the stream and not in a header, since an encoder or an interceptor may put another in its place. */
export const knownLengths = new WeakMap<Readable, number | undefined>();

/** The length of a stream that reads a file, if that is known. */
export function lengthOf(stream: Readable): number | undefined {
  const {
    path,
    start = 0,
    end = Infinity,
    bytesRead,
  } = stream as Partial<ReadStream> & { start?: number; end?: number };
  if (!(stream instanceof ReadStream) || !path || bytesRead !== 0 || stream.readableEncoding) return undefined;
  try {
    const stats = statSync(path);
    // The files of /proc have no size.
    return stats.isFile() && stats.size > 0 ? Math.max(0, Math.min(stats.size, end + 1) - start) : undefined;
  } catch {
    // Reading it reports that.
    return undefined;
  }
}

/** Bytes in any of their usual forms, or undefined. */
export function asBinary(value: unknown): Uint8Array | Blob | Readable | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  if (types.isAnyArrayBuffer(value)) return Buffer.from(value);
  if (value instanceof Blob) return value;
  const stream = isReadable(value)
    ? modernised(value)
    : Symbol.asyncIterator in value && Readable.from(value as AsyncIterable<unknown>, { objectMode: false });
  if (!stream) return undefined;
  if (stream.readableEnded) throw new Error('the body stream has already been read');
  // The stream may fail while the call waits its turn. Reading it reports that; an unheard event ends the process.
  return stream.on('error', () => undefined);
}

/** Quotes a name as browsers do, in UTF-8. A last backslash would escape the closing quote for some parsers. */
const quote = (name: string): string => `"${name.replace(/["\r\n]|\\$/g, encodeURIComponent)}"`;

/** What Nest's `@UploadedFile()` gives, as a `File`. Any other value stays as it is. */
function fromUpload(value: unknown): unknown {
  const {
    buffer,
    originalname,
    mimetype: type,
  } = Object(value) as { buffer?: unknown; originalname?: unknown; mimetype?: string };
  return Buffer.isBuffer(buffer) && typeof originalname === 'string'
    ? new File([buffer], originalname, { type })
    : value;
}

/** A form of the package `form-data` is a stream too, but no file. */
export const isFile = (value: unknown): boolean =>
  fromUpload(value) instanceof Blob || ArrayBuffer.isView(value) || (isReadable(value) && !('getBoundary' in value));

function partsOf(
  name: string,
  given: unknown,
  writing: Writing,
  byDefault?: string,
): [headers: string, content: Content][] {
  if (given instanceof Styled && given.style === 'media') return partsOf(name, given.value, writing, given.types[0]);
  const value = fromUpload(given);
  const disposition = `Content-Disposition: form-data; name=${quote(name)}`;
  const binary = asBinary(value);
  if (binary) {
    const { name: given, path, type } = binary as { name?: string; path?: unknown; type?: string };
    const file = given ?? (typeof path === 'string' ? basename(path) : name);
    const headers = `${disposition}; filename=${quote(file)}`;
    return [
      [
        `${headers}\r\nContent-Type: ${type || byDefault || lookup(file.includes('.') ? file : '') || 'application/octet-stream'}`,
        binary,
      ],
    ];
  }
  const json = `${disposition}\r\nContent-Type: application/json`;
  if (value instanceof Styled && value.style === 'json') return [[json, value.value as string]];
  if (value instanceof Styled && value.style === 'flat')
    return entriesOf(value)!.flatMap(([key, item]) => partsOf(key, item, writing));
  const items = itemsOf(value)?.map(fromUpload);
  const isStructured = (item: unknown): boolean => !(item instanceof Blob) && !!(itemsOf(item) ?? entriesOf(item));
  if (items && !items.some(isStructured)) return items.flatMap((item) => partsOf(name, item, writing, byDefault));
  if (isStructured(value)) return [[json, toJson(value, writing)]];
  return [
    [byDefault ? `${disposition}\r\nContent-Type: ${byDefault}` : disposition, textOf(value, `the part '${name}'`)],
  ];
}

/** Encodes parts without copying their bytes. The body can be sent again unless a part is a stream. */
export function encodeMultipart(
  entries: [string, unknown][],
  writing: Writing,
): { boundary: string; body: Blob | Readable } {
  const boundary = `feign-${randomUUID()}`;
  const parts = entries.flatMap(([name, value]) => partsOf(name, value, writing).map((part) => ({ name, part })));
  const texts = parts.flatMap(({ name, part: [, content] }) =>
    typeof content === 'string' ? [`${JSON.stringify(name)}:${JSON.stringify(content)}`] : [],
  );
  const withSource = <Body extends object>(body: Body): Body => (bodySources.set(body, texts.join()), body);
  const pieces = parts
    .map(({ part }) => part)
    .flatMap(([headers, content]) => [`--${boundary}\r\n${headers}\r\n\r\n`, content, '\r\n'])
    .concat(`--${boundary}--\r\n`);
  const streams = pieces.filter(isReadable);
  if (streams.length === 0) return { boundary, body: withSource(new Blob(pieces as (string | Blob)[])) };

  async function* chunks(): AsyncGenerator<unknown> {
    for (const piece of pieces) {
      if (piece instanceof Blob) yield* piece.stream();
      else if (isReadable(piece)) yield* piece;
      else yield piece;
    }
  }
  const body = Readable.from(chunks(), { objectMode: false }).once('close', () =>
    streams.forEach((stream) => stream.destroy()),
  );
  const sizes = pieces.map((piece) =>
    isReadable(piece) ? lengthOf(piece) : piece instanceof Blob ? piece.size : Buffer.byteLength(piece),
  );
  if (!sizes.includes(undefined))
    knownLengths.set(
      body,
      sizes.reduce((sum, size) => sum! + size!),
    );
  return { boundary, body: withSource(body) };
}
