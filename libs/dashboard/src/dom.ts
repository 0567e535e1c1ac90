/** What an element may hold. Lists are flattened, and `undefined` and empty strings are left out. */
export type Child = Node | string | undefined | readonly Child[];
/** An attribute whose value is undefined is not set. */
type Attributes = Readonly<Record<string, string | undefined>>;

const SVG_NAMESPACE = 'http://www.w3.org/2000/svg';
const SVG_TAGS = new Set(['svg', 'path']);

/** The page makes all its elements here. A string becomes a text node, so no outside text is ever read as HTML. */
export function element(tag: string, attributes: Attributes, ...children: Child[]): Element {
  const created = SVG_TAGS.has(tag) ? document.createElementNS(SVG_NAMESPACE, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) created.setAttribute(name, value);
  }
  created.append(...flatten(children));
  return created;
}

/** Gives an element new content. Only what differs is changed, so that the focus and a selection outlast an update. */
export function setContent(parent: Element, content: Child): void {
  const oldNodes = [...parent.childNodes];
  const newNodes = [...element('div', {}, content).childNodes];

  for (const [index, newNode] of newNodes.entries()) {
    const oldNode = oldNodes[index];
    if (oldNode) {
      patch(oldNode, newNode);
    } else {
      parent.append(newNode);
    }
  }
  for (const surplusNode of oldNodes.slice(newNodes.length)) surplusNode.remove();
}

function flatten(child: Child): (Node | string)[] {
  if (Array.isArray(child)) return (child as Child[]).flatMap(flatten);
  return child ? [child as Node | string] : [];
}

/** Makes a node in the page look like a new one. An element is kept if its tag stays the same. */
function patch(oldNode: ChildNode, newNode: ChildNode): void {
  if (oldNode.isEqualNode(newNode)) return;

  const hasSameTag = oldNode instanceof Element && newNode instanceof Element && oldNode.tagName === newNode.tagName;
  if (!hasSameTag) {
    oldNode.replaceWith(newNode);
    return;
  }

  for (const name of oldNode.getAttributeNames()) {
    if (!newNode.hasAttribute(name)) oldNode.removeAttribute(name);
  }
  for (const name of newNode.getAttributeNames()) oldNode.setAttribute(name, newNode.getAttribute(name)!);
  setContent(oldNode, [...newNode.childNodes]);
}
