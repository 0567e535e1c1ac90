import type { RawResponse } from '../../http/response.js';
import { unpack } from './mtom.js';
import type { SoapFaultParts } from './soap-fault.js';
import { contentOf, type Lists, localName, readRoot, type XmlElement } from './xml-reader.js';

export const SOAP_VERSIONS = {
  '1.1': { envelope: 'http://schemas.xmlsoap.org/soap/envelope/', type: 'text/xml' },
  '1.2': { envelope: 'http://www.w3.org/2003/05/soap-envelope', type: 'application/soap+xml' },
};

/** What servers put into the detail of a fault that they did not mean to throw. */
const ACCIDENTS = /^(stackTrace|exception|ExceptionDetail|hostname|exceptionName)$/i;

const isOfEnvelope = (namespace: string | undefined): boolean =>
  Object.values(SOAP_VERSIONS).some(({ envelope }) => envelope === namespace);

/** A WSDL declares a fault as an element of its schema, which is more than a bare note. */
const isOfSchema = ({ name, namespace, children }: XmlElement): boolean =>
  !ACCIDENTS.test(name) && ((!!namespace && !isOfEnvelope(namespace)) || children.length > 0);

const isSoap = (element: XmlElement | undefined, name: string): boolean =>
  element?.name === name && isOfEnvelope(element.namespace);

/** A reply's `Header`, and the elements of its `Body`. */
export function readEnvelope(response: RawResponse): { header: XmlElement | undefined; body: XmlElement[] } {
  const unpacked = unpack(response);
  const root = readRoot(unpacked.envelope, (url) => unpacked.attachment(url));
  const part = (name: string) =>
    isSoap(root, 'Envelope') ? root!.children.find((child) => isSoap(child, name)) : undefined;
  const body = part('Body');
  if (!body) throw new Error('the body is not a SOAP envelope');
  return { header: part('Header'), body: body.children };
}

/** Servers mix the two versions' forms, so this reads either. A declared fault is one that the service has meant. */
export function faultIn([fault]: XmlElement[], lists: Lists): (SoapFaultParts & { isDeclared: boolean }) | undefined {
  if (!isSoap(fault, 'Fault')) return undefined;
  const at = (...path: string[]) =>
    path.reduce((parent, step) => parent?.children.find(({ name }) => name === step), fault);
  const detail = at('detail') ?? at('Detail');
  const subcodes: string[] = [];
  for (let path = ['Code', 'Subcode'], value; (value = at(...path, 'Value')); path = [...path, 'Subcode'])
    subcodes.push(localName(value.text.trim()));
  return {
    code: localName((at('faultcode') ?? at('Code', 'Value'))?.text.trim() ?? ''),
    subcodes,
    reason: (at('faultstring') ?? at('Reason', 'Text'))?.text.trim() ?? '',
    detail: detail && contentOf(detail, lists),
    isDeclared: !!detail?.children.some(isOfSchema),
  };
}
