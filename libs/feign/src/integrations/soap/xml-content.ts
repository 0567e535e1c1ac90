// Turns XML elements into the plain values that a SOAP method returns.

import type { XmlElement } from './xml-reader.js';

/** XML does not mark lists, so the user names them in the option `lists`. */
export interface Lists {
  /** An element with one of these names is read as a list under any parent, even if it appears only once. */
  readonly names: ReadonlySet<string>;
  /** For the name of a parent element, the lists that it gets even if they have no item. */
  readonly byParent: ReadonlyMap<string, ReadonlySet<string>>;
}

function isBlank(text: string): boolean {
  return text.trim() === '';
}

/** Parses `Order/Line` or `Line`. */
function parseListPath(path: string): { name: string; parent: string | undefined } {
  const steps = path.split('/');
  return { name: steps.at(-1)!, parent: steps.at(-2) };
}

/** If the tree is a single chain that ends in an empty element, as `<a><b/></a>` is, returns that element. */
function findOnlyEmptyLeaf(root: XmlElement): XmlElement | undefined {
  let element = root;
  while (element.children.length === 1) element = element.children[0]!;
  return element.children.length === 0 && isBlank(element.text) ? element : undefined;
}

/**
 * Works out which parents each list belongs to. An empty list leaves no trace in XML, so it can be restored
 * only if its parent is known.
 * @param listPaths The option `lists`, such as `['Order/Line', 'Tag']`.
 */
export function findLists(listPaths: readonly string[], root?: XmlElement): Lists {
  const paths = listPaths.map(parseListPath);
  const names = new Set(paths.filter(({ parent }) => !parent).map(({ name }) => name));
  const byParent = new Map<string, Set<string>>();

  function addList(parent: string, name: string): void {
    const listsOfParent = byParent.get(parent) ?? new Set<string>();
    listsOfParent.add(name);
    byParent.set(parent, listsOfParent);
  }

  function addListsFoundIn(parent: XmlElement): void {
    for (const child of parent.children) {
      if (names.has(child.name)) addList(parent.name, child.name);
      addListsFoundIn(child);
    }
  }

  // If one `Order` in the response has a `Line`, then every `Order` gets that list.
  if (root && names.size > 0) addListsFoundIn(root);

  // A path such as `Order/Line` names the parent itself.
  for (const { name, parent } of paths) {
    if (parent) addList(parent, name);
  }

  // If there is only one list and the response is otherwise empty, the list belongs to the innermost element.
  const isOnlyListWithoutParent = names.size === 1 && byParent.size === 0;
  if (root && isOnlyListWithoutParent) {
    const leaf = findOnlyEmptyLeaf(root);
    if (leaf) addList(leaf.name, paths[0]!.name);
  }

  return { names, byParent };
}

/**
 * Returns null for a nil element, and a string for one that has only text. Any other element becomes an object:
 * `<a id="1"><b>x</b></a>` is `{ '@_id': '1', b: 'x' }`. This is the reverse of `writeElement`.
 */
export function readContent(element: XmlElement, lists: Lists): unknown {
  const { attributes, children, text } = element;
  if (element.isNil) return null;

  const expectedLists = isBlank(text) ? lists.byParent.get(element.name) : undefined;
  const hasOnlyText = attributes.length === 0 && children.length === 0 && !expectedLists;
  if (hasOnlyText) return text;

  const valuesByName = new Map<string, unknown[]>();
  for (const name of expectedLists ?? []) valuesByName.set(name, []);
  for (const child of children) {
    if (!valuesByName.has(child.name)) valuesByName.set(child.name, []);
    valuesByName.get(child.name)!.push(readContent(child, lists));
  }

  const entries: [string, unknown][] = attributes.map(([name, value]) => [`@_${name}`, value]);
  for (const [name, values] of valuesByName) {
    const isList = values.length > 1 || lists.names.has(name) || lists.byParent.get(element.name)?.has(name);
    entries.push([name, isList ? values : values[0]]);
  }

  const isIndentation = valuesByName.size > 0 && isBlank(text);
  if (text !== '' && !isIndentation) entries.push(['#text', text]);

  return Object.fromEntries(entries);
}
