import type { RawResponse } from '../../http/response.js';
import { unpackMtom } from './mtom.js';
import { readRootElement, type XmlElement } from './xml-reader.js';

export const SOAP_VERSIONS = {
  '1.1': { envelopeNamespace: 'http://schemas.xmlsoap.org/soap/envelope/', mediaType: 'text/xml' },
  '1.2': { envelopeNamespace: 'http://www.w3.org/2003/05/soap-envelope', mediaType: 'application/soap+xml' },
};

export interface Envelope {
  readonly header: XmlElement | undefined;
  /** The children of the `Body` element. */
  readonly bodyElements: XmlElement[];
}

export function isEnvelopeNamespace(namespace: string | undefined): boolean {
  return Object.values(SOAP_VERSIONS).some((version) => version.envelopeNamespace === namespace);
}

/** Whether the element has this name in the namespace of either SOAP version. */
export function isSoapElement(element: XmlElement, name: string): boolean {
  return element.name === name && isEnvelopeNamespace(element.namespace);
}

export function readEnvelope(response: RawResponse): Envelope {
  const root = readRootElement(unpackMtom(response));
  const sections = root && isSoapElement(root, 'Envelope') ? root.children : [];

  const body = sections.find((section) => isSoapElement(section, 'Body'));
  if (!body) throw new Error('the body is not a SOAP envelope');

  const header = sections.find((section) => isSoapElement(section, 'Header'));
  return { header, bodyElements: body.children };
}

/** Whether the element is empty and points to one of the ids, as `<item href="#id0"/>` does. */
function isReference(element: XmlElement, ids: ReadonlySet<string>): boolean {
  if (element.children.length > 0 || element.text !== '') return false;

  for (const [name, value] of element.attributes) {
    if (name !== 'href' && name !== 'ref') continue;
    const id = value.startsWith('#') ? value.slice(1) : value;
    if (ids.has(id)) return true;
  }
  return false;
}

function containsReference(element: XmlElement, ids: ReadonlySet<string>): boolean {
  return isReference(element, ids) || element.children.some((child) => containsReference(child, ids));
}

/**
 * The RPC/encoded style puts values into later elements of the body, and leaves only references in the first element.
 * Only the first element is read, so this throws rather than let those values go missing.
 */
export function rejectMultiRefs(bodyElements: readonly XmlElement[]): void {
  const [first, ...laterElements] = bodyElements;

  const ids = new Set<string>();
  for (const { attributes } of laterElements) {
    for (const [name, value] of attributes) {
      if (name === 'id') ids.add(value);
    }
  }

  if (ids.size > 0 && containsReference(first!, ids)) {
    throw new Error('the reply uses href and multiRef, of the RPC/encoded style, which is not read');
  }
}
