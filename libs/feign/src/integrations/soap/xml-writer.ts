import { entriesOf, isMissing, jsonOf, textOf } from '../../text/values.js';
import { escapeXml, requireXmlCharacters, type XmlPlace } from '../xml/xml-escaping.js';

type Field = readonly [name: string, value: unknown];

const NAME_WITHOUT_PREFIX = String.raw`[\p{L}_][\p{L}\p{Mn}\p{Nd}_.-]*`;
/** Matches `Security` and `wsse:Security`. */
const XML_NAME = new RegExp(`^${NAME_WITHOUT_PREFIX}(:${NAME_WITHOUT_PREFIX})?$`, 'u');
/** Captures the sign, the first digit, the fraction and the exponent of a number such as `-1.25e+21`. */
const EXPONENT_NOTATION = /^(-?)(\d)(?:\.(\d+))?e([+-]\d+)$/;

export function isXmlName(name: unknown): boolean {
  return typeof name === 'string' && XML_NAME.test(name);
}

function requireXmlName(name: string): void {
  if (!isXmlName(name)) throw new Error(`${JSON.stringify(name)} cannot be the name of an XML element or attribute`);
}

/** Turns `1.5e-7` into `0.00000015`, because `xs:decimal` does not allow an exponent. */
function withoutExponent(numberText: string): string {
  const match = EXPONENT_NOTATION.exec(numberText);
  if (!match) return numberText;

  const [, sign, firstDigit, fraction = '', exponentText] = match;
  const exponent = Number(exponentText);
  if (exponent >= 0) return `${sign}${firstDigit}${fraction.padEnd(exponent, '0')}`;

  const leadingZeros = '0'.repeat(-exponent - 1);
  return `${sign}0.${leadingZeros}${firstDigit}${fraction}`;
}

/**
 * Returns a name's position in `order`, trying it first with its prefix and then without. An unlisted name comes last.
 */
function positionIn(order: readonly string[], name: string): number {
  if (order.includes(name)) return order.indexOf(name);

  const nameWithoutPrefix = name.slice(name.lastIndexOf(':') + 1);
  if (order.includes(nameWithoutPrefix)) return order.indexOf(nameWithoutPrefix);

  return order.length;
}

function sortFields(fields: readonly Field[], order: readonly string[]): readonly Field[] {
  if (order.length === 0) return fields;
  return fields.toSorted(([left], [right]) => positionIn(order, left) - positionIn(order, right));
}

/** Writes one value as escaped text, and bytes as base64. The name is only for error messages. */
function writeValue(value: unknown, name: string, place: XmlPlace): string {
  const text = value instanceof Uint8Array ? Buffer.from(value).toString('base64') : textOf(value, `'${name}'`);
  if (typeof value === 'number') return withoutExponent(text);

  requireXmlCharacters(text, name);
  return escapeXml(text, place);
}

function writeAttributes(attributes: ReadonlyMap<string, unknown>): string {
  let xml = '';
  for (const [name, value] of attributes) {
    if (isMissing(value)) continue;
    requireXmlName(name);
    xml += ` ${name}="${writeValue(value, name, 'attribute')}"`;
  }
  return xml;
}

/**
 * Returns the entries of an object or a `Map`, and undefined for any other value. Unlike `entriesOf`, it keeps
 * nulls.
 */
export function fieldsOf(value: unknown): Field[] | undefined {
  if (!entriesOf(value)) return undefined;

  const object = jsonOf(value) as object;
  if (Symbol.iterator in object) return [...(object as Map<string, unknown>)];
  return Object.entries(object);
}

/**
 * Describes any value as the fields of an element, so that null and plain values need no code of their own in
 * `writeElement`.
 */
function toElementFields(value: unknown): Field[] {
  if (value === null) return [['@_xsi:nil', true]];
  return fieldsOf(value) ?? [['#text', value]];
}

/**
 * Writes a value as an element. A list repeats the element, and null becomes `xsi:nil`. In an object, the key `@_name`
 * is an attribute and `#text` is the text.
 * @param order Child elements with these names come first, in this order, at any depth.
 * @param defaultAttributes The element gets these, unless the value has an attribute of the same name.
 */
export function writeElement(
  name: string,
  value: unknown,
  order: readonly string[] = [],
  defaultAttributes: Record<string, string> = {},
): string {
  if (value === undefined) return '';

  if (Array.isArray(value) || value instanceof Set) {
    const items: unknown[] = [...value];
    if (items.some(Array.isArray)) throw new Error(`'${name}' is a list of lists, which XML has no form for`);
    return items.map((item) => writeElement(name, item, order, defaultAttributes)).join('');
  }

  const attributes = new Map<string, unknown>(Object.entries(defaultAttributes));
  let content = '';
  for (const [key, fieldValue] of sortFields(toElementFields(value), order)) {
    if (key.startsWith('@_')) {
      attributes.set(key.slice('@_'.length), fieldValue);
    } else if (key === '#text') {
      content += writeValue(fieldValue ?? '', name, 'text');
    } else {
      requireXmlName(key);
      content += writeElement(key, fieldValue, order);
    }
  }

  const attributesXml = writeAttributes(attributes);
  requireXmlName(name);
  return `<${name}${attributesXml}>${content}</${name}>`;
}
