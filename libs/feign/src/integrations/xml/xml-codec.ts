import { type X2jOptions, XMLBuilder, type XmlBuilderOptions, XMLParser, XMLValidator } from 'fast-xml-parser';
import type { MethodMetadata } from '../../contract/metadata.js';
import { charsetWithin, textDecoder } from '../../http/charset.js';
import { FeignConfigError } from '../../http/errors.js';
import { mediaTypeOf } from '../../http/media-type.js';
import type { FeignRequest, RequestBody } from '../../http/request.js';
import type { RawResponse } from '../../http/response.js';
import { toJson } from '../../request/json.js';
import { countOf, requireHeap } from '../../text/heap.js';
import { entriesOf } from '../../text/values.js';
import type { Decoder } from '../../codec/decoder.js';
import type { Encoder } from '../../codec/encoder.js';
import { JsonReader } from '../../codec/json-reader.js';

type Nulls = 'empty' | 'omit' | 'nil';

const NIL = { '@_xmlns:xsi': 'http://www.w3.org/2001/XMLSchema-instance', '@_xsi:nil': 'true' };

/** An attribute or a text cannot be nil, and so is left out. The builder would move a list's nulls to its front. */
function withNulls(value: unknown, nulls: Nulls): unknown {
  if (value === null) return { empty: null, omit: undefined, nil: NIL }[nulls];
  if (typeof value !== 'object') return value;
  if (Array.isArray(value))
    return value
      .map((item) => withNulls(item ?? (nulls === 'empty' ? '' : null), nulls))
      .filter((item) => item !== undefined);
  const entries = Object.entries(value).filter(
    ([key, item]) => item !== null || nulls === 'empty' || !/^(@_|#)/.test(key),
  );
  return Object.fromEntries(entries.map(([key, item]) => [key, withNulls(item, nulls)]));
}

/** Writes an object as XML, unless another `Content-Type` is declared. Keys that start with `@_` are attributes. */
export class XmlEncoder implements Encoder {
  readonly #builder: InstanceType<typeof XMLBuilder>;
  readonly #nulls: Nulls;

  /** @param options Those of fast-xml-parser's builder. With `nulls`, a null is left out or sent as `xsi:nil`. */
  constructor({ nulls = 'empty', ...options }: XmlBuilderOptions & { nulls?: Nulls } = {}) {
    if (!['empty', 'omit', 'nil'].includes(nulls))
      throw new FeignConfigError(["XmlEncoder's nulls must be empty, omit or nil."]);
    this.#nulls = nulls;
    this.#builder = new XMLBuilder({ ignoreAttributes: false, suppressBooleanAttributes: false, ...options });
  }

  encode(value: unknown, request: FeignRequest, standard: (value: unknown) => RequestBody): RequestBody {
    const declared = request.headers.get('content-type');
    const isForm = value instanceof FormData || value instanceof URLSearchParams;
    if (isForm || !entriesOf(value) || (declared && mediaTypeOf(declared).kind !== 'xml')) return standard(value);
    // The way through JSON refuses what has no text, and gives dates and big integers their exact form.
    const plain: unknown = new JsonReader({ bigIntegers: 'string', bigDecimals: 'string' }, () => undefined).parse(
      toJson(value),
    );
    checkNames(plain);
    if (!declared) request.headers.set('Content-Type', 'application/xml');
    return standard(this.#builder.build(withNulls(plain, this.#nulls)));
  }
}

/** The builder writes keys as they are, so a key from outside could add markup. */
function checkNames(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  for (const [key, item] of Object.entries(value)) {
    if (!Array.isArray(value) && !/^(@_|[#?])?[\p{L}_][\p{L}\p{N}_.:-]*$/u.test(key)) {
      throw new Error(`${JSON.stringify(key)} cannot be the name of an XML element or attribute`);
    }
    checkNames(item);
  }
}

/** About what the parser takes. It builds each text and attribute character by character. */
function heapFor(text: string): number {
  let longest = 0;
  for (let at = 0, next; at < text.length; at = next) {
    next = text.indexOf('<', at + 1);
    if (next < 0) next = text.length;
    longest = Math.max(longest, next - at);
  }
  return text.length * 18 + longest * 20;
}

/** Parses a reply strictly, in its own charset and within the limits. */
export function parseXml(response: RawResponse, options: X2jOptions, heapPerTag = 0): unknown {
  const { charset } = mediaTypeOf(response.headers.get('content-type'));
  const declared = charsetWithin(response.body);
  const text = declared && !charset ? textDecoder(declared)(response.body, true) : response.text();
  requireHeap(heapFor(text) + countOf('<', text) * heapPerTag, 'its XML');
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) throw new Error(`the body is not valid XML (${verdict.err.code} at line ${verdict.err.line})`);
  return new XMLParser({
    ignoreAttributes: false,
    ignoreDeclaration: true,
    parseTagValue: false,
    htmlEntities: true,
    processEntities: { enabled: true, maxEntityCount: 100, maxEntitySize: 10_000, maxExpandedLength: 1_000_000 },
    ...options,
  }).parse(text);
}

/** Reads an XML reply into an object, and leaves other types to the built-in decoding. Values stay text. */
export class XmlDecoder implements Decoder {
  readonly #options: X2jOptions;

  /** @param options Those of fast-xml-parser's parser. */
  constructor(options: X2jOptions = {}) {
    this.#options = options;
  }

  decode(response: RawResponse, _method: MethodMetadata, standard: (response: RawResponse) => unknown): unknown {
    const { kind } = mediaTypeOf(response.headers.get('content-type'));
    return kind === 'xml' && response.body.length > 0 ? parseXml(response, this.#options) : standard(response);
  }
}
