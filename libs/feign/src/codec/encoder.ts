import { isUtf8 } from 'node:buffer';
import type { Awaitable } from '../async/awaitable.js';
import type { Protocol } from '../contract/protocol.js';
import type { FeignHeaders } from '../http/headers.js';
import { matchesMediaType, mediaTypeOf } from '../http/media-type.js';
import { type FeignRequest, isReadable, type RequestBody } from '../http/request.js';
import { toJson } from '../request/json.js';
import { addPairs } from '../request/pairs.js';
import type { Writing } from '../request/writing.js';
import { component } from '../settings/kinds.js';
import { Styled } from '../text/styled.js';
import { isMissing, kindOf, requireEntries, textOf } from '../text/values.js';
import { asBinary, encodeMultipart, isFile, knownLengths, lengthOf } from './multipart.js';

/** Turns a body argument into bytes, once for each call. */
export interface Encoder {
  /** May set the request's `Content-Type`. `standard` is the built-in encoding, for values to leave to it. */
  encode(value: unknown, request: FeignRequest, standard: (value: unknown) => RequestBody): Awaitable<RequestBody>;
}

export const encodingSettings = {
  /** A component that writes request bodies. */
  encoder: component<Encoder>('encode'),
};

function inCharset(text: string, charset: string | undefined): string | Buffer {
  if (charset === undefined || /^utf-?8$/.test(charset)) return text;
  if (charset === 'utf-16le') return Buffer.from(text, charset);
  const outside = /^(iso-8859-1|latin1)$/.test(charset) ? /[\u0100-\uffff]/ : /[\u0080-\uffff]/;
  if (outside.test(text)) throw new Error(`the body cannot be written in the charset ${charset}. Pass a Buffer`);
  return Buffer.from(text, 'latin1');
}

/** Writes the escapes of a form, which are of UTF-8, in another charset. */
function formInCharset(form: string, charset: string | undefined): string {
  if (charset === undefined || /^utf-?8$/.test(charset)) return form;
  if (/^utf-?(16|32)/.test(charset)) throw new Error(`a form cannot be written in the charset ${charset}`);
  return form.replace(/(%[89A-F][\dA-F])+/g, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll('%', ''), 'hex');
    // A template may have escapes of that charset already.
    return isUtf8(bytes)
      ? inCharset(bytes.toString(), charset).toString('hex').toUpperCase().replace(/../g, '%$&')
      : escapes;
  });
}

function finishedText(text: string, { headers }: FeignRequest): string | Buffer {
  const { kind, charset } = mediaTypeOf(headers.get('content-type'));
  return inCharset(kind === 'form' ? formInCharset(text, charset) : text, charset);
}

function impliedType(value: unknown): string {
  if (typeof value === 'string') return 'text/plain; charset=utf-8';
  if (value instanceof URLSearchParams) return 'application/x-www-form-urlencoded';
  return value instanceof FormData ? 'multipart/form-data' : 'application/json';
}

/** A repeated field becomes a list. */
function fieldsOf(form: URLSearchParams | FormData): object {
  const valueOf = (all: unknown[]): unknown => (all.length > 1 ? all : all[0]);
  return Object.fromEntries([...new Set(form.keys())].map((name) => [name, valueOf(form.getAll(name))]));
}

/** What the package `form-data` makes. */
interface PackagedForm {
  getBoundary(): string;
  hasKnownLength(): boolean;
  getLengthSync(): number;
}

function declareMultipart(headers: FeignHeaders, boundary: string): void {
  const declared = headers.get('content-type') ?? '';
  const type = mediaTypeOf(declared).kind === 'multipart' ? declared : 'multipart/form-data';
  headers.set('Content-Type', `${type.replace(/;\s*boundary=[^;]*/i, '')}; boundary=${boundary}`);
}

/** Files as the whole of a multipart body. Bytes with a declared boundary are a finished body instead. */
function isBareFile(value: unknown, declared = ''): boolean {
  if (mediaTypeOf(declared).kind !== 'multipart' || /;\s*boundary=/i.test(declared)) return false;
  return Array.isArray(value) ? value.length > 0 && value.every(isFile) : isFile(value);
}

/** Encodes by the declared `Content-Type`, or by the value's type if none is declared. */
function encodeStandard(given: unknown, request: FeignRequest, writing: Writing): RequestBody {
  const { headers } = request;
  if (given instanceof Styled && given.style === 'media') {
    const own = given.value instanceof Blob ? given.value.type : '';
    const isOffered = own && given.types.some((each) => matchesMediaType(each, mediaTypeOf(own).type));
    if (!headers.has('content-type')) headers.set('Content-Type', isOffered ? own : given.types[0]);
    return encodeStandard(given.value, request, writing);
  }
  const value = isBareFile(given, headers.get('content-type')) ? { file: given } : given;
  const form = isReadable(value) && 'getBoundary' in value ? (value as unknown as PackagedForm) : undefined;
  const length = form?.hasKnownLength() ? form.getLengthSync() : undefined;
  if (form) declareMultipart(headers, form.getBoundary());
  const binary = asBinary(value);
  if (isReadable(binary)) knownLengths.set(binary, length ?? lengthOf(binary));
  const declared = headers.get('content-type');
  const implied = binary ? (binary instanceof Blob && binary.type) || 'application/octet-stream' : impliedType(value);
  if (declared === undefined) headers.append('Content-Type', implied);
  if (binary) return binary;

  const { type, kind, charset } = mediaTypeOf(declared ?? implied);
  if (typeof value === 'string') {
    const { stringBody } = writing;
    const isQuoted = kind === 'json' && (stringBody === 'auto' ? !isJsonDocument(value) : stringBody === 'json');
    return inCharset(isQuoted ? toJson(value) : textOf(value, 'the body'), charset);
  }
  if (kind === 'json') {
    const isForm = value instanceof URLSearchParams || value instanceof FormData;
    return inCharset(toJson(isForm ? fieldsOf(value) : value, writing), charset);
  }
  if (kind === 'form') {
    const pairs: string[] = [];
    for (const [name, item] of requireEntries(value, 'a form')) addPairs(pairs, name, item, writing);
    return formInCharset(pairs.join('&'), charset);
  }
  if (kind === 'multipart') {
    const { boundary, body } = encodeMultipart(requireEntries(value, 'a multipart body'), writing);
    declareMultipart(headers, boundary);
    return body;
  }
  if (typeof value !== 'object') return textOf(value, 'the body');
  const fix =
    kind === 'xml' ? "Set XmlEncoder of 'nestjs-feign/xml' as the encoder" : 'Pass text or bytes, or set an encoder';
  throw new Error(`the body is ${kindOf(value)}, which cannot be written as ${type}. ${fix}`);
}

/** Text that is already a JSON object or array goes as it is. Other text, such as `42`, is a JSON string. */
function isJsonDocument(text: string): boolean {
  try {
    return /^\s*[[{]/.test(text) && JSON.parse(text) !== undefined;
  } catch {
    return false;
  }
}

/** Makes the function that sets a request's body. */
export function bodyWriter(encoder: Encoder | undefined, writing: Writing, protocol: Protocol | undefined) {
  type Args = readonly unknown[];
  const standard = (value: unknown, request: FeignRequest, args: Args): RequestBody =>
    protocol ? protocol.encode(value, request, args) : encodeStandard(value, request, writing);

  async function encodeCustom(custom: Encoder, value: unknown, request: FeignRequest, args: Args): Promise<void> {
    const body = await custom.encode(value, request, (each) => standard(each, request, args));
    request.body = typeof body === 'string' ? body : asBinary(body);
    if (request.body === undefined) throw new Error(`the encoder gave ${kindOf(body)}, not text, bytes or a stream`);
  }
  return (value: unknown, request: FeignRequest, isText: boolean, args: Args): Awaitable<void> => {
    if (isText) request.body = finishedText(value as string, request);
    else if (encoder && !isMissing(value)) return encodeCustom(encoder, value, request, args);
    else request.body = standard(value, request, args);
  };
}
