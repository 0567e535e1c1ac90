import { type X2jOptions, XMLBuilder, XMLParser, XMLValidator } from 'fast-xml-parser';
import type { Decoder } from '../../codec/decoder.js';
import type { MethodMetadata } from '../../contract/metadata.js';
import { charsetWithin, textDecoder } from '../../http/charset.js';
import { mediaTypeOf } from '../../http/media-type.js';
import type { RawResponse } from '../../http/response.js';
import { toJson } from '../../request/json.js';
import { countOf, requireHeap } from '../../text/heap.js';
import { entriesOf } from '../../text/values.js';

const HEAP_BYTES_PER_CHARACTER = 18;
/** The parser builds each text and attribute one character at a time, so the longest of them needs extra memory. */
const EXTRA_HEAP_BYTES_PER_CHARACTER = 20;

/** The bytes of heap that a caller needs beyond what the parser takes. */
interface ExtraHeap {
  readonly perTag: number;
  readonly fixed: number;
}

const NO_EXTRA_HEAP: ExtraHeap = { perTag: 0, fixed: 0 };

/** Returns the greatest number of characters from one `<` to the next, or to either end of the text. */
function longestDistanceBetweenTags(text: string): number {
  let longest = 0;
  let start = 0;
  while (start < text.length) {
    const nextTag = text.indexOf('<', start + 1);
    const end = nextTag < 0 ? text.length : nextTag;
    longest = Math.max(longest, end - start);
    start = end;
  }
  return longest;
}

/** Estimates the memory that parsing the text takes. */
function estimateHeapBytes(text: string, extra: ExtraHeap): number {
  const forAllText = text.length * HEAP_BYTES_PER_CHARACTER;
  const forLongestText = longestDistanceBetweenTags(text) * EXTRA_HEAP_BYTES_PER_CHARACTER;
  const forTags = countOf('<', text) * extra.perTag;
  return forAllText + forLongestText + forTags + extra.fixed;
}

/** The charset of the `Content-Type` wins over one that the document declares. */
function readText(response: RawResponse): string {
  const headerCharset = mediaTypeOf(response.headers.get('content-type')).charset;
  const documentCharset = charsetWithin(response.body);
  if (headerCharset || !documentCharset) return response.text();

  const decode = textDecoder(documentCharset);
  const isLastChunk = true;
  return decode(response.body, isLastChunk);
}

/** The parser refuses or changes a tag name such as `constructor`, so such a name has this mark while it is parsed. */
const TAG_MARK = '~';

function isSpecialName(name: string): boolean {
  return name === 'prototype' || name in Object.prototype;
}

/** `Object.fromEntries` defines each field, so even `__proto__` changes no prototype. */
function withoutMarks(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutMarks);
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;

  const unmarked = (name: string): string => (name.startsWith(TAG_MARK) ? name.slice(TAG_MARK.length) : name);
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [unmarked(name), withoutMarks(item)]));
}

/** Parses a response's body. It throws if the XML is not valid, or would take too much memory. */
export function parseXml(response: RawResponse, options: X2jOptions, extraHeap = NO_EXTRA_HEAP): unknown {
  const text = readText(response);
  requireHeap(estimateHeapBytes(text, extraHeap), 'its XML');

  const validation = XMLValidator.validate(text);
  if (validation !== true) {
    throw new Error(`the body is not valid XML (${validation.err.code} at line ${validation.err.line})`);
  }

  const marks = { count: 0 };
  function transformTagName(given: string): string {
    const name = options.transformTagName ? options.transformTagName(given) : given;
    if (!isSpecialName(name)) return name;
    marks.count++;
    return TAG_MARK + name;
  }

  const parser = new XMLParser({
    ignoreAttributes: false,
    ignoreDeclaration: true,
    parseTagValue: false,
    htmlEntities: true,
    processEntities: { enabled: true, maxEntityCount: 100, maxEntitySize: 10_000, maxExpandedLength: 1_000_000 },
    ...options,
    transformTagName,
  });
  const parsed: unknown = parser.parse(text);
  return marks.count > 0 ? withoutMarks(parsed) : parsed;
}

/** Reads an XML response into an object, and leaves other types to the built-in decoding. Values stay text. */
export class XmlDecoder implements Decoder {
  readonly #options: X2jOptions;

  /** @param options The options of fast-xml-parser's parser. */
  constructor(options: X2jOptions = {}) {
    this.#options = options;
  }

  decode(response: RawResponse, _method: MethodMetadata, standard: (response: RawResponse) => unknown): unknown {
    const { kind } = mediaTypeOf(response.headers.get('content-type'));
    if (kind !== 'xml' || response.body.length === 0) return standard(response);
    return parseXml(response, this.#options);
  }

  /**
   * For the test kit: writes a stub's value as the XML that this decoder would read back. Undefined unless the value has
   * exactly one root.
   * @internal
   */
  writeStub(value: unknown): string | undefined {
    const roots = entriesOf(value) ?? [];
    const hasOneRoot = roots.length === 1 && !Array.isArray(roots[0]![1]);
    if (!hasOneRoot) return undefined;

    const { attributeNamePrefix = '@_', textNodeName = '#text', attributesGroupName = false } = this.#options;
    const names = { attributeNamePrefix, textNodeName, attributesGroupName };
    const builder = new XMLBuilder({ ...names, ignoreAttributes: false, suppressBooleanAttributes: false });
    return builder.build(JSON.parse(toJson(value)));
  }
}
