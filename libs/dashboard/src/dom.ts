export type Child = Node | string | false | undefined | readonly Child[];
type Attributes = Readonly<Record<string, string | undefined>>;

const SVG = 'http://www.w3.org/2000/svg';

function nodesOf(child: Child): (Node | string)[] {
  if (Array.isArray(child)) return (child as Child[]).flatMap(nodesOf);
  return child ? [child as Node | string] : [];
}

/** The only way in which the page makes elements. A string becomes a text node, so no outside text is read as HTML. */
export function element(tag: string, attributes: Attributes, ...children: Child[]): Element {
  const made = /^(svg|path)$/.test(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) made.setAttribute(name, value);
  made.append(...nodesOf(children));
  return made;
}

function patch(old: ChildNode, next: ChildNode): void {
  if (old.isEqualNode(next)) return;
  if (!(old instanceof Element && next instanceof Element && old.tagName === next.tagName))
    return old.replaceWith(next);
  for (const name of old.getAttributeNames()) if (!next.hasAttribute(name)) old.removeAttribute(name);
  for (const name of next.getAttributeNames()) old.setAttribute(name, next.getAttribute(name)!);
  show(old, [...next.childNodes]);
}

/** Changes only what differs, so that the focus and a selection outlast an update. */
export function show(parent: Element, content: Child): void {
  const [old, next] = [[...parent.childNodes], [...element('div', {}, content).childNodes]];
  next.forEach((node, index) => (old[index] ? patch(old[index], node) : parent.append(node)));
  for (const node of old.slice(next.length)) node.remove();
}
