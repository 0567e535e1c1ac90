import { parseXml } from '../xml/xml-codec.js';
import type { RawResponse } from '../../http/response.js';

export const XSI = 'http://www.w3.org/2001/XMLSchema-instance';
const XOP = 'http://www.w3.org/2004/08/xop/include';
/** What the parser's nodes and ours take for each tag, beside its text. */
const HEAP_PER_TAG = 250;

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

type Attachment = (url: string) => Buffer | undefined;

/** The bytes of an MTOM attachment as base64, which is how they would stand in the XML itself. */
function included({ attributes }: XmlElement, attachment: Attachment): string {
  const bytes = attachment(attributes.find(([name]) => name === 'href')?.[1] ?? '');
  if (!bytes) throw new Error('the reply lacks an attachment that it refers to');
  return bytes.toString('base64');
}

function elementsOf(nodes: Parsed[], outer: ReadonlyMap<string, string>, attachment: Attachment): XmlElement[] {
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
    const within = elementsOf(node[marked]!, scope, attachment);
    const include = within.find(({ name, namespace }) => name === 'Include' && namespace === XOP);
    const children = include ? [] : within;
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
      text: include ? included(include, attachment) : node[marked]!.map((child) => child['#text'] ?? '').join(''),
    };
  });
}

export function readRoot(response: RawResponse, attachment: Attachment): XmlElement | undefined {
  const nodes = parseXml(
    response,
    {
      preserveOrder: true,
      trimValues: false,
      ignorePiTags: true,
      transformTagName,
    },
    HEAP_PER_TAG,
  ) as Parsed[];
  // Some servers use this prefix without declaring it.
  return elementsOf(nodes, new Map([['xsi', XSI]]), attachment)[0];
}

/** The names of the elements that are lists, and for some parents' names, those that they always have. */
export interface Lists {
  readonly names: ReadonlySet<string>;
  readonly within: ReadonlyMap<string, ReadonlySet<string>>;
}

/** A list's place is known from `Parent/Name`, from another parent of the same name, or in a reply that has nothing else. */
export function listsIn(root: XmlElement | undefined, given: readonly string[]): Lists {
  const paths = given.map((path) => path.split('/').reverse() as [name: string, parent?: string]);
  const [names, within] = [new Set(paths.map(([name]) => name)), new Map<string, Set<string>>()];
  const add = (parent: string, name: string): unknown =>
    within.set(parent, (within.get(parent) ?? new Set<string>()).add(name));
  function visit(parent: XmlElement): void {
    for (const child of parent.children) {
      if (names.has(child.name)) add(parent.name, child.name);
      visit(child);
    }
  }
  if (root && names.size > 0) visit(root);
  for (const [name, parent] of paths) if (parent) add(parent, name);
  let innermost = root;
  while (innermost?.children.length === 1) innermost = innermost.children[0];
  const isEmpty = innermost?.children.length === 0 && innermost.text.trim() === '';
  if (isEmpty && names.size === 1 && within.size === 0) add(innermost!.name, paths[0]![0]);
  return { names, within };
}

/** RPC/encoded puts a value elsewhere, and leaves only a reference to it. */
const isReference = ({ attributes, children, text }: XmlElement, ids: ReadonlySet<string>): boolean =>
  children.length === 0 &&
  text === '' &&
  attributes.some(([name, value]) => /^h?ref$/.test(name) && ids.has(value.replace(/^#/, '')));

/** Throws if the first element of a body refers to a later one, whose data would be missing. */
export function refuseReferences([first, ...others]: readonly XmlElement[]): void {
  const ids = new Set(
    others.flatMap(({ attributes }) => attributes.flatMap(([name, value]) => (name === 'id' ? value : []))),
  );
  const has = (element: XmlElement): boolean => isReference(element, ids) || element.children.some(has);
  if (ids.size > 0 && has(first!))
    throw new Error('the reply uses href and multiRef, of the RPC/encoded style, which is not read');
}

/** The reverse of `writeElement`. A name among `lists` is a list even if it stands once. */
export function contentOf({ name: own, isNil, attributes, children, text }: XmlElement, lists: Lists): unknown {
  if (isNil) return null;
  const expected = text.trim() === '' ? [...(lists.within.get(own) ?? [])] : [];
  if (attributes.length + children.length + expected.length === 0) return text;
  const groups = new Map<string, unknown[]>(expected.map((name) => [name, []]));
  for (const child of children) {
    if (!groups.has(child.name)) groups.set(child.name, []);
    groups.get(child.name)!.push(contentOf(child, lists));
  }
  return Object.fromEntries<unknown>([
    ...attributes.map(([name, value]) => [`@_${name}`, value] as const),
    ...[...groups].map(
      ([name, values]) => [name, values.length > 1 || lists.names.has(name) ? values : values[0]] as const,
    ),
    ...((groups.size > 0 ? text.trim() : text) === '' ? [] : [['#text', text] as const]),
  ]);
}
