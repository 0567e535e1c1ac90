import type { Protocol, ReplyTools } from '../contract/protocol.js';
import type { FeignRequest } from '../http/request.js';
import { isOutageStatus, isSuccess, type RawResponse, type ResponseParts } from '../http/response.js';
import { kindOf } from '../text/values.js';
import { FeignSoapFault, type SoapFaultParts } from './soap-fault.js';
import { contentOf, localName, readRoot, type XmlElement, XSI } from './xml-reader.js';
import { fieldsOf, writeElement } from './xml-writer.js';

export const SOAP_VERSIONS = {
  '1.1': { envelope: 'http://schemas.xmlsoap.org/soap/envelope/', type: 'text/xml' },
  '1.2': { envelope: 'http://www.w3.org/2003/05/soap-envelope', type: 'application/soap+xml' },
};

export interface SoapOperationOptions {
  /** The request's element. */
  name: string;
  namespace: string;
  /** Default: none. */
  action?: string;
  /** Default `1.1`. */
  version?: '1.1' | '1.2';
  /** False leaves the element's children without a namespace, as JAX-WS does by default. Default true. */
  qualified?: boolean;
  /** Elements of the reply that are lists, even if they stand once. */
  lists?: readonly string[];
}

const isSoap = (element: XmlElement | undefined, name: string): boolean =>
  element?.name === name && Object.values(SOAP_VERSIONS).some(({ envelope }) => envelope === element.namespace);

/** The elements of a reply's `Body`. */
function bodyOf(response: RawResponse): XmlElement[] {
  const root = readRoot(response);
  const body = isSoap(root, 'Envelope') ? root!.children.find((child) => isSoap(child, 'Body')) : undefined;
  if (!body) throw new Error('the body is not a SOAP envelope');
  return body.children;
}

/** Servers mix the two versions' forms, so this reads either. */
function faultIn([fault]: XmlElement[], lists: readonly string[]): SoapFaultParts | undefined {
  if (!isSoap(fault, 'Fault')) return undefined;
  const at = (...path: string[]) =>
    path.reduce((parent, step) => parent?.children.find(({ name }) => name === step), fault);
  const detail = at('detail') ?? at('Detail');
  return {
    code: localName((at('faultcode') ?? at('Code', 'Value'))?.text.trim() ?? ''),
    reason: (at('faultstring') ?? at('Reason', 'Text'))?.text.trim() ?? '',
    detail: detail && contentOf(detail, lists),
  };
}

/** SOAP 1.1 and 1.2, in the document/literal style. */
export class SoapProtocol implements Protocol {
  readonly operation: string;
  readonly attributes: Readonly<Record<string, string>>;
  /** The indexes of the arguments that are header blocks. */
  readonly headerIndexes: number[] = [];
  readonly #options: Required<SoapOperationOptions>;

  constructor({ name, namespace, action = '', version = '1.1', qualified = true, lists = [] }: SoapOperationOptions) {
    this.#options = { name, namespace, action, version, qualified, lists };
    this.operation = name;
    this.attributes = { 'rpc.method': name };
  }

  encode(content: unknown, { headers }: FeignRequest, args: readonly unknown[]): string {
    const { name, namespace, action, version, qualified } = this.#options;
    const { type } = SOAP_VERSIONS[version];
    if (Array.isArray(content))
      throw new Error(`the content of ${name} is a list. Put it under the name of its elements`);
    headers.set('Content-Type', `${type}; charset=utf-8${version === '1.2' && action ? `; action="${action}"` : ''}`);
    if (!headers.has('accept')) headers.append('Accept', type);
    if (version === '1.1' && !headers.has('soapaction')) headers.set('SOAPAction', `"${action}"`);
    const write = (tag: string, value: unknown): string =>
      qualified || tag.includes(':')
        ? writeElement(tag, value, { xmlns: namespace })
        : writeElement(`m:${tag}`, value, { 'xmlns:m': namespace });
    const blocks = this.headerIndexes
      .toSorted((a, b) => a - b)
      .flatMap((index) => {
        const fields = fieldsOf(args[index] ?? {});
        if (!fields) throw new Error(`a @SoapHeader must be an object of header blocks, but is ${kindOf(args[index])}`);
        return fields.map(([tag, value]) => write(tag, value));
      });
    return this.#envelope(write(name, content ?? {}), blocks.join(''));
  }

  decode(response: RawResponse, tools: ReplyTools): unknown {
    // A one-way operation has no reply.
    if (response.body.length === 0 && response.status !== 200) return undefined;
    const elements = bodyOf(response);
    const fault = faultIn(elements, this.#options.lists);
    if (fault) throw this.#error(fault, tools);
    const content = elements[0] && contentOf(elements[0], this.#options.lists);
    return typeof content === 'string' && content.trim() === '' ? {} : content;
  }

  errorOf(response: RawResponse, tools: ReplyTools): Error | undefined {
    const fault = this.#faultOf(response);
    return fault && this.#error(fault, tools);
  }

  /** SOAP 1.1 sends every fault as a 500, and some servers as a 200. Only its code tells who has failed. */
  statusOf(response: RawResponse): number {
    const { status } = response;
    const fault = this.#faultOf(response);
    if (!fault || (status !== 500 && isOutageStatus(status))) return status;
    return /^(Server|Receiver)\b/.test(fault.code) ? 500 : status >= 400 && status < 500 ? status : 400;
  }

  stub(answer: { result: unknown } | { error: object }): ResponseParts {
    const { name, namespace, version } = this.#options;
    const headers = { 'Content-Type': SOAP_VERSIONS[version].type };
    if ('result' in answer)
      return {
        status: 200,
        headers,
        body: this.#envelope(writeElement(`${name}Response`, answer.result ?? {}, { xmlns: namespace })),
      };
    const { code = 'Server', reason, detail } = answer.error as Partial<SoapFaultParts>;
    return {
      status: 500,
      headers,
      body: this.#envelope(writeElement('soap:Fault', { faultcode: code, faultstring: reason, detail })),
    };
  }

  #envelope(body: string, header = ''): string {
    const start = `<soap:Envelope xmlns:soap="${SOAP_VERSIONS[this.#options.version].envelope}" xmlns:xsi="${XSI}">`;
    const blocks = header && `<soap:Header>${header}</soap:Header>`;
    return `<?xml version="1.0" encoding="utf-8"?>${start}${blocks}<soap:Body>${body}</soap:Body></soap:Envelope>`;
  }

  #faultOf(response: RawResponse): SoapFaultParts | undefined {
    try {
      // Most successes are spared a second parsing. A zero byte stands for UTF-16.
      if (isSuccess(response.status) && !response.body.includes('Fault') && !response.body.includes(0))
        return undefined;
      return faultIn(bodyOf(response), this.#options.lists);
    } catch {
      return undefined;
    }
  }

  #error(fault: SoapFaultParts, tools: ReplyTools): Error {
    return new FeignSoapFault(
      `${this.operation} failed: ${tools.mask(`${fault.code}: ${fault.reason}`)}`,
      tools.origin,
      fault,
    );
  }
}
