import type { Protocol, ReplyTools } from '../../contract/protocol.js';
import type { FeignRequest } from '../../http/request.js';
import { isOutageStatus, isSuccess, type RawResponse, type ResponseParts } from '../../http/response.js';
import { kindOf } from '../../text/values.js';
import { faultIn, readEnvelope, SOAP_VERSIONS } from './envelope.js';
import { FeignSoapFault, type SoapFaultParts } from './soap-fault.js';
import { headerBlocks } from './soap-headers.js';
import { contentOf, listsIn, refuseReferences, XSI } from './xml-reader.js';
import { fieldsOf, writeElement } from './xml-writer.js';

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
  /** Elements of the reply that are lists, even if they stand once. `Order/Line` is also there if an `Order` has none. */
  lists?: readonly string[];
  /** Names of the request's elements in the order of the schema, at any depth. Default: the order of your objects' keys. */
  order?: readonly string[];
}

/** SOAP 1.1 and 1.2, in the document/literal style. */
export class SoapProtocol implements Protocol {
  readonly operation: string;
  readonly attributes: Readonly<Record<string, string>>;
  /** The indexes of the arguments that are header blocks. */
  readonly headerIndexes: number[] = [];
  readonly #options: Required<SoapOperationOptions>;

  constructor({
    name,
    namespace,
    action = '',
    version = '1.1',
    qualified = true,
    lists = [],
    order = [],
  }: SoapOperationOptions) {
    this.#options = { name, namespace, action, version, qualified, lists, order };
    this.operation = name;
    this.attributes = { 'rpc.method': name };
  }

  encode(content: unknown, { headers }: FeignRequest, args: readonly unknown[]): string {
    const { name, namespace, action, version, qualified, order } = this.#options;
    const { type } = SOAP_VERSIONS[version];
    if (Array.isArray(content))
      throw new Error(`the content of ${name} is a list. Put it under the name of its elements`);
    headers.set('Content-Type', `${type}; charset=utf-8${version === '1.2' && action ? `; action="${action}"` : ''}`);
    if (!headers.has('accept')) headers.append('Accept', type);
    if (version === '1.1' && !headers.has('soapaction')) headers.set('SOAPAction', `"${action}"`);
    function write(tag: string, value: unknown): string {
      if (qualified) return writeElement(tag, value, order, { xmlns: namespace });
      return tag.includes(':')
        ? writeElement(tag, value, order)
        : writeElement(`m:${tag}`, value, order, { 'xmlns:m': namespace });
    }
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
    if (response.body.length === 0) return undefined;
    const { header, body } = readEnvelope(response);
    const lists = listsIn(body[0], this.#options.lists);
    const fault = faultIn(body, lists);
    if (fault) throw this.#error(fault, tools);
    refuseReferences(body);
    if (header?.children.length)
      headerBlocks.set(response.headers, contentOf(header, lists) as Record<string, unknown>);
    const content = body[0] && contentOf(body[0], lists);
    return typeof content === 'string' && content.trim() === '' ? {} : content;
  }

  errorOf(response: RawResponse, tools: ReplyTools): Error | undefined {
    const fault = this.#faultOf(response);
    return fault && this.#error(fault, tools);
  }

  /** SOAP 1.1 sends every fault as a 500, and some servers as a 200. Only the fault tells who has failed. */
  statusOf(response: RawResponse): number {
    const { status } = response;
    const fault = this.#faultOf(response);
    if (!fault || (status !== 500 && isOutageStatus(status))) return status;
    return /^(Server|Receiver)\b/.test(fault.code) && !fault.isDeclared
      ? 500
      : status >= 400 && status < 500
        ? status
        : 400;
  }

  stub(answer: { result: unknown } | { error: object }): ResponseParts {
    const { name, namespace, version } = this.#options;
    const headers = { 'Content-Type': SOAP_VERSIONS[version].type };
    if ('result' in answer)
      return {
        status: 200,
        headers,
        body: this.#envelope(writeElement(`${name}Response`, answer.result ?? {}, [], { xmlns: namespace })),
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

  #faultOf(response: RawResponse): ReturnType<typeof faultIn> {
    try {
      // Most successes are spared a second parsing. A zero byte stands for UTF-16.
      if (isSuccess(response.status) && !response.body.includes('Fault') && !response.body.includes(0))
        return undefined;
      return faultIn(readEnvelope(response).body, listsIn(undefined, this.#options.lists));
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
