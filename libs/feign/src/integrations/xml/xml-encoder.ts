import { XMLBuilder, type XmlBuilderOptions } from 'fast-xml-parser';
import type { Encoder } from '../../codec/encoder.js';
import { JsonReader } from '../../codec/json-reader.js';
import { FeignConfigError } from '../../http/errors.js';
import { mediaTypeOf } from '../../http/media-type.js';
import type { FeignRequest, RequestBody } from '../../http/request.js';
import { toJson } from '../../request/json.js';
import { entriesOf } from '../../text/values.js';
import { escapeXml, requireXmlCharacters, type XmlPlace } from './xml-escaping.js';

/** How a null is written: as an empty element, not at all, or as an element with `xsi:nil`. */
type Nulls = 'empty' | 'omit' | 'nil';

const NIL_ELEMENT = { '@_xmlns:xsi': 'http://www.w3.org/2001/XMLSchema-instance', '@_xsi:nil': 'true' };

/** What the builder must be given in place of a null. The builder leaves out whatever is undefined. */
const NULL_REPLACEMENTS = { empty: null, omit: undefined, nil: NIL_ELEMENT };

/** Matches an XML name, with or without one of the builder's prefixes: `ns:order`, `@_id`, `#text`, `?xml`. */
const VALID_KEY = /^(@_|[#?])?[\p{L}_][\p{L}\p{N}_.:-]*$/u;

function isAttributeOrText(key: string): boolean {
  return key.startsWith('@_') || key.startsWith('#');
}

function replaceNulls(value: unknown, nulls: Nulls): unknown {
  if (value === null) return NULL_REPLACEMENTS[nulls];
  if (typeof value !== 'object') return value;
  if (Array.isArray(value)) return replaceNullsInList(value, nulls);

  const entries: [string, unknown][] = [];
  for (const [key, item] of Object.entries(value)) {
    // Only an element can be nil, so a null attribute or text is left out.
    const isLeftOut = item === null && nulls !== 'empty' && isAttributeOrText(key);
    if (!isLeftOut) entries.push([key, replaceNulls(item, nulls)]);
  }
  return Object.fromEntries(entries);
}

function replaceNullsInList(list: unknown[], nulls: Nulls): unknown[] {
  const items: unknown[] = [];
  for (const item of list) {
    // The builder would move a null to the front of its list, but it keeps an empty text in its position.
    const isEmptyElement = item === null && nulls === 'empty';
    const replaced = isEmptyElement ? '' : replaceNulls(item, nulls);
    if (replaced !== undefined) items.push(replaced);
  }
  return items;
}

/**
 * The builder does not escape keys, so a key from untrusted input could add markup. Nor does it refuse a character that
 * XML forbids.
 */
function checkContent(value: unknown, name = ''): void {
  if (typeof value === 'string') requireXmlCharacters(value, name);
  if (typeof value !== 'object' || value === null) return;
  for (const [key, item] of Object.entries(value)) {
    if (!Array.isArray(value) && !VALID_KEY.test(key)) {
      throw new Error(`${JSON.stringify(key)} cannot be the name of an XML element or attribute`);
    }
    checkContent(item, Array.isArray(value) ? name : key);
  }
}

/** The builder's own escaping leaves line breaks in an attribute, so ours takes its place, after the user's processors. */
function withOurEscaping(options: XmlBuilderOptions): XmlBuilderOptions {
  if (options.processEntities === false) return options;

  function escaping(place: XmlPlace, process = (_name: string, value: unknown): unknown => value) {
    return (name: string, value: unknown): string => escapeXml(String(process(name, value)), place);
  }
  return {
    ...options,
    processEntities: false,
    tagValueProcessor: escaping('text', options.tagValueProcessor),
    attributeValueProcessor: escaping('attribute', options.attributeValueProcessor),
  };
}

/**
 * Copies a value through JSON. The copy fails for a value without a text form, and turns dates and big numbers into
 * exact text.
 */
function toPlainData(value: unknown): unknown {
  const reader = new JsonReader({ bigIntegers: 'string', bigDecimals: 'string' }, () => undefined);
  return reader.parse(toJson(value));
}

/** Writes an object as XML, unless another `Content-Type` is declared. Keys that start with `@_` are attributes. */
export class XmlEncoder implements Encoder {
  readonly #builder: InstanceType<typeof XMLBuilder>;
  readonly #nulls: Nulls;

  /** @param options The options of fast-xml-parser's builder. With `nulls`, a null is left out or sent as `xsi:nil`. */
  constructor(options: XmlBuilderOptions & { nulls?: Nulls } = {}) {
    const { nulls = 'empty', ...builderOptions } = options;
    if (!['empty', 'omit', 'nil'].includes(nulls)) {
      throw new FeignConfigError(["XmlEncoder's nulls must be empty, omit or nil."]);
    }
    this.#nulls = nulls;
    this.#builder = new XMLBuilder({
      ignoreAttributes: false,
      suppressBooleanAttributes: false,
      ...withOurEscaping(builderOptions),
    });
  }

  encode(value: unknown, request: FeignRequest, standard: (value: unknown) => RequestBody): RequestBody {
    const declaredType = request.headers.get('content-type');
    const isForm = value instanceof FormData || value instanceof URLSearchParams;
    const isObject = !isForm && entriesOf(value) !== undefined;
    if (!isObject) return standard(value);
    if (declaredType && mediaTypeOf(declaredType).kind !== 'xml') return standard(value);

    const data = toPlainData(value);
    checkContent(data);

    if (!declaredType) request.headers.set('Content-Type', 'application/xml');
    return standard(this.#builder.build(replaceNulls(data, this.#nulls)));
  }
}
