// Parses XML into a tree of elements whose namespaces are resolved, which fast-xml-parser does not do by itself.

import { parseXml } from '../xml/xml-decoder.js';
import type { FindAttachment, UnpackedResponse } from './mtom.js';

export const XSI_NAMESPACE = 'http://www.w3.org/2001/XMLSchema-instance';
const XOP_NAMESPACE = 'http://www.w3.org/2004/08/xop/include';

/** The memory that the parser's node and our element take for each tag, apart from its text. */
const HEAP_BYTES_PER_TAG = 250;

type Attribute = [name: string, value: string];

export interface XmlElement {
  /** The name without its prefix. */
  readonly name: string;
  readonly namespace: string | undefined;
  readonly isNil: boolean;
  /** Their names have no prefix, except for `xsi:type`. Namespace declarations are left out. */
  readonly attributes: Attribute[];
  readonly children: XmlElement[];
  readonly text: string;
}

/** A node of fast-xml-parser. `<a id="1">hi</a>` is `{ a: [{ '#text': 'hi' }], ':@': { '@_id': '1' } }`. */
type ParsedNode = Record<string, ParsedNode[]> & { ':@'?: Record<string, string>; '#text'?: string };

/** The namespace of each prefix that is in scope. The default namespace has the prefix `''`. */
interface Namespaces {
  get(prefix: string): string | undefined;
}

/** Returns `Body` for `soap:Body`. */
export function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

/** Returns `soap` for `soap:Body`, and `''` for `Body`. */
function prefixOf(name: string): string {
  const colon = name.indexOf(':');
  return colon < 0 ? '' : name.slice(0, colon);
}

function isNamespaceDeclaration(attributeName: string): boolean {
  return attributeName === 'xmlns' || attributeName.startsWith('xmlns:');
}

function isXsiAttribute(name: string, namespaces: Namespaces): boolean {
  return name.includes(':') && namespaces.get(prefixOf(name)) === XSI_NAMESPACE;
}

function readAttributes(node: ParsedNode): Attribute[] {
  return Object.entries(node[':@'] ?? {}).map(([key, value]) => [key.slice('@_'.length), value]);
}

/** Adds the namespaces that an element's attributes declare to those that it inherits. */
function extendNamespaces(inherited: Namespaces, attributes: readonly Attribute[]): Namespaces {
  const declarations = attributes.filter(([name]) => isNamespaceDeclaration(name));
  if (declarations.length === 0) return inherited;

  const declared = new Map<string, string>();
  for (const [name, uri] of declarations) declared.set(name.slice('xmlns:'.length), uri);
  // The inherited namespaces are not copied, since there may be thousands of them for each of thousands of elements.
  return { get: (prefix) => declared.get(prefix) ?? inherited.get(prefix) };
}

function hasXsiNil(attributes: readonly Attribute[], namespaces: Namespaces): boolean {
  for (const [name, value] of attributes) {
    if (!isXsiAttribute(name, namespaces) || localName(name) !== 'nil') continue;
    const flag = value.trim();
    if (flag === 'true' || flag === '1') return true;
  }
  return false;
}

/** Returns the attributes that the user gets to see. */
function selectAttributes(
  attributes: readonly Attribute[],
  namespaces: Namespaces,
  children: readonly XmlElement[],
): Attribute[] {
  const selected: Attribute[] = [];
  for (const [name, value] of attributes) {
    if (isNamespaceDeclaration(name) || isXsiAttribute(name, namespaces)) continue;
    selected.push([localName(name), value]);
  }

  // An element with only text loses its `xsi:type`, so that it is read as a string.
  if (children.length === 0) return selected;

  // On any other element, `xsi:type` is kept, because it shows which subtype the object has.
  for (const [name, value] of attributes) {
    if (isXsiAttribute(name, namespaces) && localName(name) === 'type') selected.push(['xsi:type', localName(value)]);
  }
  return selected;
}

/** An `xop:Include` element stands in for the bytes of an MTOM attachment. */
function isXopInclude(element: XmlElement): boolean {
  return element.name === 'Include' && element.namespace === XOP_NAMESPACE;
}

function readAttachment(include: XmlElement, findAttachment: FindAttachment): string {
  const [, url = ''] = include.attributes.find(([name]) => name === 'href') ?? [];
  const base64 = findAttachment(url);
  if (base64 === undefined) throw new Error('the reply lacks an attachment that it refers to');
  return base64;
}

function joinText(nodes: readonly ParsedNode[]): string {
  return nodes.map((node) => node['#text'] ?? '').join('');
}

/** Converts the nodes that are elements, and skips those that are text. */
function toElements(nodes: ParsedNode[], inherited: Namespaces, findAttachment: FindAttachment): XmlElement[] {
  const elements: XmlElement[] = [];
  for (const node of nodes) {
    const tag = Object.keys(node).find((key) => key !== ':@')!;
    if (tag === '#text') continue;

    const attributes = readAttributes(node);
    const namespaces = extendNamespaces(inherited, attributes);

    const childNodes = node[tag]!;
    const childElements = toElements(childNodes, namespaces, findAttachment);
    const include = childElements.find(isXopInclude);
    const children = include ? [] : childElements;

    elements.push({
      name: localName(tag),
      namespace: namespaces.get(prefixOf(tag)),
      isNil: hasXsiNil(attributes, namespaces),
      attributes: selectAttributes(attributes, namespaces, children),
      children,
      text: include ? readAttachment(include, findAttachment) : joinText(childNodes),
    });
  }
  return elements;
}

export function readRootElement({ envelope, findAttachment, heapBytes }: UnpackedResponse): XmlElement | undefined {
  const options = { preserveOrder: true, trimValues: false, ignorePiTags: true };
  const nodes = parseXml(envelope, options, { perTag: HEAP_BYTES_PER_TAG, fixed: heapBytes }) as ParsedNode[];

  // Some servers use the prefix `xsi` without declaring it.
  const namespaces = new Map([['xsi', XSI_NAMESPACE]]);
  return toElements(nodes, namespaces, findAttachment)[0];
}
