import { entriesOf, isMissing, jsonOf, textOf } from '../../text/values.js';

const PART = String.raw`[\p{L}_][\p{L}\p{Mn}\p{Nd}_.-]*`;
const XML_NAME = new RegExp(`^${PART}(:${PART})?$`, 'u');
const NOT_IN_XML = /[^\t\n\r\x20-\ufffd\u{10000}-\u{10ffff}]/u;
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

export const isXmlName = (name: unknown): boolean => typeof name === 'string' && XML_NAME.test(name);

function checked(name: string): string {
  if (isXmlName(name)) return name;
  throw new Error(`${JSON.stringify(name)} cannot be the name of an XML element or attribute`);
}

/** `xs:decimal` has no exponent. */
function withoutExponent(text: string): string {
  const [, sign, first, rest = '', exponent] = /^(-?)(\d)(?:\.(\d+))?e([+-]\d+)$/.exec(text) ?? [];
  if (!first) return text;
  const shift = Number(exponent);
  return sign! + (shift < 0 ? `0.${'0'.repeat(-shift - 1)}${first}${rest}` : first + rest.padEnd(shift, '0'));
}

/** Those that `order` names come first, in that order. */
function inOrder(fields: readonly (readonly [string, unknown])[], order: readonly string[]) {
  const rankOf = ([name]: readonly [string, unknown]): number =>
    [order.indexOf(name), order.indexOf(name.replace(/.*:/, '')), order.length].find((rank) => rank >= 0)!;
  return order.length === 0 ? fields : fields.toSorted((left, right) => rankOf(left) - rankOf(right));
}

/** @param special A parser would change a plain return anywhere, and other white space in an attribute. */
function escaped(value: unknown, name: string, special: RegExp): string {
  const text = value instanceof Uint8Array ? Buffer.from(value).toString('base64') : textOf(value, `'${name}'`);
  if (typeof value === 'number') return withoutExponent(text);
  if (NOT_IN_XML.test(text)) throw new Error(`'${name}' holds a character that XML cannot carry`);
  return text.replace(special, (mark) => ENTITIES[mark] ?? `&#${mark.charCodeAt(0)};`);
}

/** Unlike `entriesOf`, it keeps nulls. */
export function fieldsOf(value: unknown): [string, unknown][] | undefined {
  if (!entriesOf(value)) return undefined;
  const plain = jsonOf(value) as object;
  return Symbol.iterator in plain ? [...(plain as Map<string, unknown>)] : Object.entries(plain);
}

/**
 * A list repeats the element, and null is `xsi:nil`. In an object, `@_name` is an attribute and `#text` the text.
 * @param defaults Attributes that the value's own replace.
 */
export function writeElement(
  name: string,
  value: unknown,
  order: readonly string[] = [],
  defaults: Record<string, string> = {},
): string {
  if (value === undefined) return '';
  if (Array.isArray(value) || value instanceof Set) {
    if ([...value].some(Array.isArray)) throw new Error(`'${name}' is a list of lists, which XML has no form for`);
    return [...value].map((item) => writeElement(name, item, order, defaults)).join('');
  }
  const attributes = new Map<string, unknown>(Object.entries(defaults));
  let content = '';
  for (const [key, field] of value === null
    ? [['@_xsi:nil', true] as const]
    : inOrder(fieldsOf(value) ?? [['#text', value]], order)) {
    if (key.startsWith('@_')) attributes.set(key.slice(2), field);
    else if (key === '#text') content += escaped(field ?? '', name, /[&<>\r]/g);
    else content += writeElement(checked(key), field, order);
  }
  const written = [...attributes].map(([key, field]) =>
    isMissing(field) ? '' : ` ${checked(key)}="${escaped(field, key, /[&<>"\t\n\r]/g)}"`,
  );
  return `<${checked(name)}${written.join('')}>${content}</${name}>`;
}
