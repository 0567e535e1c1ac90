import { parseXml } from '../codec/xml.js';
import type { RawResponse } from '../http/response.js';

export const XSI = 'http://www.w3.org/2001/XMLSchema-instance';

export interface XmlElement {
  /** Without its prefix. */
  readonly name: string;
  readonly namespace: string | undefined;
  readonly isNil: boolean;
  readonly attributes: [name: string, value: string][];
  readonly children: XmlElement[];
  readonly text: string;
}

/** As fast-xml-parser gives it: the name holds the children, and `:@` the attributes. */
type Parsed = Record<string, Parsed[]> & { ':@'?: Record<string, string>; '#text'?: string };

/** Stands before each name while it is parsed, since the parser refuses or changes such as `prototype`. */
const MARK = '~';
const transformTagName = (name: string): string => (name.startsWith(MARK) ? name : MARK + name);

export const localName = (name: string): string => name.slice(name.indexOf(':') + 1);
const prefixOf = (name: string): string => name.slice(0, Math.max(0, name.indexOf(':')));

function elementsOf(nodes: Parsed[], outer: ReadonlyMap<string, string>): XmlElement[] {
  return nodes.flatMap((node) => {
    const marked = Object.keys(node).find((key) => key !== ':@')!;
    if (marked === '#text') return [];
    const tag = marked.slice(MARK.length);
    const all = Object.entries(node[':@'] ?? {}).map(([key, value]) => [key.slice('@_'.length), value] as const);
    const declared = all.filter(([key]) => /^xmlns(:|$)/.test(key));
    const scope =
      declared.length === 0
        ? outer
        : new Map([...outer, ...declared.map(([key, uri]) => [key.slice('xmlns:'.length), uri] as const)]);
    const isXsi = (key: string): boolean => key.includes(':') && scope.get(prefixOf(key)) === XSI;
    const children = elementsOf(node[marked]!, scope);
    // A subtype is worth knowing, but text stays text.
    const type = children.length > 0 ? all.filter(([key]) => isXsi(key) && localName(key) === 'type') : [];
    const own = all.filter((each) => !declared.includes(each) && !isXsi(each[0]));
    return {
      name: localName(tag),
      namespace: scope.get(prefixOf(tag)),
      isNil: all.some(([key, value]) => isXsi(key) && localName(key) === 'nil' && /^(true|1)$/.test(value.trim())),
      attributes: [
        ...own.map(([key, value]): [string, string] => [localName(key), value]),
        ...type.map(([, value]): [string, string] => ['xsi:type', localName(value)]),
      ],
      children,
      text: node[marked]!.map((child) => child['#text'] ?? '').join(''),
    };
  });
}

export function readRoot(response: RawResponse): XmlElement | undefined {
  const nodes = parseXml(response, {
    preserveOrder: true,
    trimValues: false,
    ignorePiTags: true,
    transformTagName,
  }) as Parsed[];
  // Some servers use this prefix without declaring it.
  return elementsOf(nodes, new Map([['xsi', XSI]]))[0];
}

/** The reverse of `writeElement`. A name among `lists` is a list even if it stands once. */
export function contentOf({ isNil, attributes, children, text }: XmlElement, lists: readonly string[]): unknown {
  if (isNil) return null;
  if (attributes.length + children.length === 0) return text;
  const groups = new Map<string, unknown[]>();
  for (const child of children) {
    if (!groups.has(child.name)) groups.set(child.name, []);
    groups.get(child.name)!.push(contentOf(child, lists));
  }
  return Object.fromEntries<unknown>([
    ...attributes.map(([name, value]) => [`@_${name}`, value] as const),
    ...[...groups].map(
      ([name, values]) => [name, values.length > 1 || lists.includes(name) ? values : values[0]] as const,
    ),
    ...((children.length > 0 ? text.trim() : text) === '' ? [] : [['#text', text] as const]),
  ]);
}
