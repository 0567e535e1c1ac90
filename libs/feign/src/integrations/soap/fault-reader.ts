import { isEnvelopeNamespace, isSoapElement } from './envelope.js';
import type { SoapFaultParts } from './soap-fault.js';
import { type Lists, readContent } from './xml-content.js';
import { localName, type XmlElement } from './xml-reader.js';

export interface Fault extends SoapFaultParts {
  /** The fault seems to be one that the service's WSDL declares, such as "out of stock", and not a crash. */
  readonly isDeclared: boolean;
}

/** Servers put elements of these names, in any letter case, into the detail of an unexpected exception. */
const CRASH_DETAILS = new Set(['stacktrace', 'exception', 'exceptiondetail', 'hostname', 'exceptionname']);

/** A declared fault is an element of the service's schema, so it has that schema's namespace or has children. */
function isDeclaredDetail({ name, namespace, children }: XmlElement): boolean {
  if (CRASH_DETAILS.has(name.toLowerCase())) return false;
  if (children.length > 0) return true;
  return Boolean(namespace) && !isEnvelopeNamespace(namespace);
}

/** Follows a path of names down from an element. */
function findElement(parent: XmlElement, ...path: string[]): XmlElement | undefined {
  let element: XmlElement | undefined = parent;
  for (const name of path) element = element?.children.find((child) => child.name === name);
  return element;
}

/** In SOAP 1.2, each `Subcode` has a `Value`, and may have a further `Subcode` inside it. */
function readSubcodes(fault: XmlElement): string[] {
  const subcodes: string[] = [];
  let subcode = findElement(fault, 'Code', 'Subcode');
  while (subcode) {
    const value = findElement(subcode, 'Value');
    if (!value) break;
    subcodes.push(localName(value.text.trim()));
    subcode = findElement(subcode, 'Subcode');
  }
  return subcodes;
}

/** Returns the fault that the body of an envelope starts with, if there is one. */
export function findFault(bodyElements: readonly XmlElement[], lists: Lists): Fault | undefined {
  const [fault] = bodyElements;
  if (!fault || !isSoapElement(fault, 'Fault')) return undefined;

  // Servers mix the names of SOAP 1.1 (on the left) and SOAP 1.2 (on the right), so either is accepted.
  const code = findElement(fault, 'faultcode') ?? findElement(fault, 'Code', 'Value');
  const reason = findElement(fault, 'faultstring') ?? findElement(fault, 'Reason', 'Text');
  const detail = findElement(fault, 'detail') ?? findElement(fault, 'Detail');

  return {
    code: localName(code?.text.trim() ?? ''),
    subcodes: readSubcodes(fault),
    reason: reason?.text.trim() ?? '',
    detail: detail ? readContent(detail, lists) : undefined,
    isDeclared: detail?.children.some(isDeclaredDetail) ?? false,
  };
}
