import type { FeignHeaders } from '../http/headers.js';
import { matchesMediaType, type MediaType, mediaTypeOf } from '../http/media-type.js';
import { type FeignRequest, isReadable, type RequestBody } from '../http/request.js';
import { toJson } from '../request/json.js';
import { addPairs } from '../request/pairs.js';
import type { Writing } from '../request/writing.js';
import { Styled } from '../text/styled.js';
import { kindOf, requireEntries, textOf } from '../text/values.js';
import { encodeInCharset, transcodeForm } from './body-charset.js';
import { fileStreamLength } from './file-length.js';
import { startsLikeObjectOrArray } from './json-reader.js';
import { asBinary, type Binary, encodeMultipart, isFile, knownLengths } from './multipart.js';

/** A form of the npm package `form-data`, which is a stream of the finished multipart body. */
interface FormDataStream {
  getBoundary(): string;
  hasKnownLength(): boolean;
  getLengthSync(): number;
}

const BOUNDARY_PARAMETER = /;\s*boundary=[^;]*/i;

/** Encodes a body by the request's `Content-Type`. If the request has none, it gets one that suits the value. */
export function encodeStandard(argument: unknown, request: FeignRequest, writing: Writing): RequestBody {
  const { headers } = request;
  if (argument instanceof Styled && argument.style === 'media') {
    const type = chooseMediaType(argument.value, argument.types);
    if (!headers.has('content-type')) headers.set('Content-Type', type);
    return encodeStandard(argument.value, request, writing);
  }

  const value = needsPartName(argument, headers.get('content-type')) ? { file: argument } : argument;
  const binary = prepareBinary(value, headers);
  if (binary) return binary;

  let contentType = headers.get('content-type');
  if (contentType === undefined) {
    contentType = defaultTypeOf(value);
    headers.append('Content-Type', contentType);
  }
  return encodeAs(mediaTypeOf(contentType), value, headers, writing);
}

/** Returns the file's own type if the service accepts it, and else the first type that the service accepts. */
function chooseMediaType(file: unknown, acceptedTypes: readonly string[]): string | undefined {
  const fileType = file instanceof Blob ? file.type : '';
  if (!fileType) return acceptedTypes[0];

  const isAccepted = acceptedTypes.some((pattern) => matchesMediaType(pattern, mediaTypeOf(fileType).type));
  return isAccepted ? fileType : acceptedTypes[0];
}

/** Whether a multipart body is just a file or a list of files, so that nothing gives its parts a name. */
function needsPartName(value: unknown, contentType = ''): boolean {
  if (mediaTypeOf(contentType).kind !== 'multipart') return false;
  // If a boundary is declared, the bytes are a finished multipart body.
  if (BOUNDARY_PARAMETER.test(contentType)) return false;

  if (Array.isArray(value)) return value.length > 0 && value.every(isFile);
  return isFile(value);
}

/** If the value is bytes or a stream, returns it as a body, after setting its `Content-Type` and noting its length. */
function prepareBinary(value: unknown, headers: FeignHeaders): Binary | undefined {
  let formLength: number | undefined;
  if (isFormDataStream(value)) {
    if (value.hasKnownLength()) formLength = value.getLengthSync();
    setMultipartType(headers, value.getBoundary());
  }

  const binary = asBinary(value);
  if (!binary) return undefined;

  if (isReadable(binary)) knownLengths.set(binary, formLength ?? fileStreamLength(binary));
  if (!headers.has('content-type')) {
    const blobType = binary instanceof Blob ? binary.type : '';
    headers.append('Content-Type', blobType || 'application/octet-stream');
  }
  return binary;
}

function isFormDataStream(value: unknown): value is FormDataStream {
  return isReadable(value) && 'getBoundary' in value;
}

/** Sets the boundary in the `Content-Type`. A declared multipart type, such as `multipart/mixed`, is kept. */
function setMultipartType(headers: FeignHeaders, boundary: string): void {
  const declaredType = headers.get('content-type') ?? '';
  const type = mediaTypeOf(declaredType).kind === 'multipart' ? declaredType : 'multipart/form-data';
  const typeWithoutBoundary = type.replace(BOUNDARY_PARAMETER, '');
  headers.set('Content-Type', `${typeWithoutBoundary}; boundary=${boundary}`);
}

function defaultTypeOf(value: unknown): string {
  if (typeof value === 'string') return 'text/plain; charset=utf-8';
  if (value instanceof URLSearchParams) return 'application/x-www-form-urlencoded';
  if (value instanceof FormData) return 'multipart/form-data';
  return 'application/json';
}

function encodeAs(
  { type, kind, charset }: MediaType,
  value: unknown,
  headers: FeignHeaders,
  writing: Writing,
): RequestBody {
  if (typeof value === 'string') {
    const isQuoted = kind === 'json' && shouldQuote(value, writing.stringBody);
    const text = isQuoted ? toJson(value) : textOf(value, 'the body');
    return encodeInCharset(text, charset);
  }

  if (kind === 'json') {
    const isForm = value instanceof URLSearchParams || value instanceof FormData;
    const text = toJson(isForm ? formToObject(value) : value, writing);
    return encodeInCharset(text, charset);
  }

  if (kind === 'form') {
    const pairs: string[] = [];
    for (const [name, item] of requireEntries(value, 'a form')) addPairs(pairs, name, item, writing);
    return transcodeForm(pairs.join('&'), charset);
  }

  if (kind === 'multipart') {
    const { boundary, body } = encodeMultipart(requireEntries(value, 'a multipart body'), writing);
    setMultipartType(headers, boundary);
    return body;
  }

  if (typeof value !== 'object') return textOf(value, 'the body');
  const fix =
    kind === 'xml' ? "Set XmlEncoder of 'nestjs-feign/xml' as the encoder" : 'Pass text or bytes, or set an encoder';
  throw new Error(`the body is ${kindOf(value)}, which cannot be written as ${type}. ${fix}`);
}

/** With `auto`, text that is already a JSON object or array is sent as it is. Other text, even `42`, is quoted. */
function shouldQuote(text: string, stringBody: Writing['stringBody']): boolean {
  if (stringBody === 'auto') return !isJsonObjectOrArray(text);
  return stringBody === 'json';
}

function isJsonObjectOrArray(text: string): boolean {
  if (!startsLikeObjectOrArray(text)) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Returns the fields of a form as an object, in which a repeated field is a list. */
function formToObject(form: URLSearchParams | FormData): object {
  const names = [...new Set(form.keys())];
  const entries = names.map((name): [string, unknown] => {
    const values = form.getAll(name);
    return [name, values.length > 1 ? values : values[0]];
  });
  return Object.fromEntries(entries);
}
