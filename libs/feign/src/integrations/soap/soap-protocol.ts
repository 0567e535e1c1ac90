import type { Protocol, ReplyTools } from '../../contract/protocol.js';
import type { FeignRequest } from '../../http/request.js';
import { isOutageStatus, isSuccess, type RawResponse, type ResponseParts } from '../../http/response.js';
import { kindOf } from '../../text/values.js';
import { readEnvelope, rejectMultiRefs, SOAP_VERSIONS } from './envelope.js';
import { type Fault, findFault } from './fault-reader.js';
import { FeignSoapFault, type SoapFaultParts } from './soap-fault.js';
import { headerBlocks } from './soap-headers.js';
import { findLists, readContent } from './xml-content.js';
import { XSI_NAMESPACE } from './xml-reader.js';
import { fieldsOf, writeElement } from './xml-writer.js';

export interface SoapOperationOptions {
  /** The name of the request's element. */
  name: string;
  namespace: string;
  /** The SOAP action. Default: none. */
  action?: string;
  /** Default `1.1`. */
  version?: '1.1' | '1.2';
  /** False leaves the element's children without a namespace, as JAX-WS does by default. Default true. */
  qualified?: boolean;
  /**
   * Elements of the response that are read as lists, even if they appear only once.
   * With a parent, as in `Order/Line`, an `Order` without any `Line` gets an empty list.
   */
  lists?: readonly string[];
  /**
   * Names of the request's elements in the order of the schema, at any depth. Default: the order of your objects'
   * keys.
   */
  order?: readonly string[];
}

/** Matches the codes that blame the service: `Server` in SOAP 1.1, as in `Server.Database`, and `Receiver` in 1.2. */
const SERVER_FAULT_CODE = /^(Server|Receiver)\b/;

/** A quick test on the bytes, which saves most successful responses from being parsed twice. */
function mayContainFault(body: Buffer): boolean {
  // A zero byte suggests UTF-16, in which the search for the word would find nothing.
  return body.includes('Fault') || body.includes(0);
}

/** Speaks SOAP 1.1 and 1.2, in the document/literal style. */
export class SoapProtocol implements Protocol {
  readonly operation: string;
  readonly attributes: Readonly<Record<string, string>>;
  /** The indexes of the arguments that are header blocks. */
  readonly headerIndexes: number[] = [];
  readonly #options: Required<SoapOperationOptions>;

  constructor(options: SoapOperationOptions) {
    const { name, namespace, action = '', version = '1.1', qualified = true, lists = [], order = [] } = options;
    this.#options = { name, namespace, action, version, qualified, lists, order };
    this.operation = name;
    this.attributes = { 'rpc.method': name };
  }

  encode(content: unknown, request: FeignRequest, args: readonly unknown[]): string {
    const { name } = this.#options;
    if (Array.isArray(content)) {
      throw new Error(`the content of ${name} is a list. Put it under the name of its elements`);
    }

    this.#setHttpHeaders(request);
    const header = this.#writeHeaderBlocks(args);
    const body = this.#writeInNamespace(name, content ?? {});
    return this.#writeEnvelope(body, header);
  }

  decode(response: RawResponse, tools: ReplyTools): unknown {
    // A one-way operation responds without a body.
    if (response.body.length === 0) return undefined;

    const { header, bodyElements } = readEnvelope(response);
    const [resultElement] = bodyElements;
    const lists = findLists(this.#options.lists, resultElement);
    const fault = findFault(bodyElements, lists);
    if (fault) throw this.#toError(fault, tools);
    rejectMultiRefs(bodyElements);

    if (header && header.children.length > 0) {
      headerBlocks.set(response.headers, readContent(header, lists) as Record<string, unknown>);
    }

    if (!resultElement) return undefined;
    const content = readContent(resultElement, lists);
    // An empty result element is an object without fields, and not an empty text.
    const isBlank = typeof content === 'string' && content.trim() === '';
    return isBlank ? {} : content;
  }

  errorOf(response: RawResponse, tools: ReplyTools): Error | undefined {
    const fault = this.#tryReadFault(response);
    return fault ? this.#toError(fault, tools) : undefined;
  }

  /**
   * Returns the status by which retries and the circuit breaker judge a response. SOAP 1.1 sends every fault as a 500,
   * and some servers send it as a 200, so only the fault itself shows whether the service or the caller has failed.
   */
  statusOf(response: RawResponse): number {
    const { status } = response;
    const fault = this.#tryReadFault(response);
    if (!fault) return status;

    // Any fault may come with a 500, so that says nothing. Another outage status, such as 503, counts as it is.
    if (status !== 500 && isOutageStatus(status)) return status;

    const hasServiceFailed = SERVER_FAULT_CODE.test(fault.code) && !fault.isDeclared;
    if (hasServiceFailed) return 500;

    // Any other fault is the caller's, so it counts as a 4xx.
    const isClientErrorStatus = status >= 400 && status < 500;
    return isClientErrorStatus ? status : 400;
  }

  /** Builds the response that a service would send for a test's stubbed result or fault. */
  stub(stubbed: { result: unknown } | { error: object }): ResponseParts {
    const { name, namespace, version } = this.#options;
    const headers = { 'Content-Type': SOAP_VERSIONS[version].mediaType };

    if ('result' in stubbed) {
      const result = writeElement(`${name}Response`, stubbed.result ?? {}, /* order */ [], { xmlns: namespace });
      return { status: 200, headers, body: this.#writeEnvelope(result) };
    }

    const { code = 'Server', reason, detail } = stubbed.error as Partial<SoapFaultParts>;
    const fault = writeElement('soap:Fault', { faultcode: code, faultstring: reason, detail });
    return { status: 500, headers, body: this.#writeEnvelope(fault) };
  }

  /** SOAP 1.2 sends the action in the `Content-Type`, and SOAP 1.1 in a header of its own. */
  #setHttpHeaders({ headers }: FeignRequest): void {
    const { action, version } = this.#options;
    const { mediaType } = SOAP_VERSIONS[version];

    let contentType = `${mediaType}; charset=utf-8`;
    if (version === '1.2' && action) contentType += `; action="${action}"`;
    headers.set('Content-Type', contentType);

    if (!headers.has('accept')) headers.append('Accept', mediaType);
    if (version === '1.1' && !headers.has('soapaction')) headers.set('SOAPAction', `"${action}"`);
  }

  #writeHeaderBlocks(args: readonly unknown[]): string {
    let xml = '';
    for (const index of this.headerIndexes.toSorted((left, right) => left - right)) {
      const blocks = fieldsOf(args[index] ?? {});
      if (!blocks) throw new Error(`a @SoapHeader must be an object of header blocks, but is ${kindOf(args[index])}`);
      for (const [name, value] of blocks) xml += this.#writeInNamespace(name, value);
    }
    return xml;
  }

  /** Writes the request's element, or a header block, in the operation's namespace. */
  #writeInNamespace(name: string, value: unknown): string {
    const { namespace, qualified, order } = this.#options;
    if (qualified) return writeElement(name, value, order, { xmlns: namespace });

    const hasOwnPrefix = name.includes(':');
    if (hasOwnPrefix) return writeElement(name, value, order);

    // Unlike a default namespace, a prefix does not apply to the element's children.
    return writeElement(`m:${name}`, value, order, { 'xmlns:m': namespace });
  }

  #writeEnvelope(body: string, header = ''): string {
    const { envelopeNamespace } = SOAP_VERSIONS[this.#options.version];
    const headerElement = header === '' ? '' : `<soap:Header>${header}</soap:Header>`;
    return (
      '<?xml version="1.0" encoding="utf-8"?>' +
      `<soap:Envelope xmlns:soap="${envelopeNamespace}" xmlns:xsi="${XSI_NAMESPACE}">` +
      `${headerElement}<soap:Body>${body}</soap:Body>` +
      '</soap:Envelope>'
    );
  }

  /** Returns undefined if the response has no fault, or is not SOAP at all. */
  #tryReadFault(response: RawResponse): Fault | undefined {
    try {
      if (isSuccess(response.status) && !mayContainFault(response.body)) return undefined;
      const { bodyElements } = readEnvelope(response);
      return findFault(bodyElements, findLists(this.#options.lists));
    } catch {
      return undefined;
    }
  }

  #toError(fault: SoapFaultParts, tools: ReplyTools): Error {
    const description = tools.mask(`${fault.code}: ${fault.reason}`);
    return new FeignSoapFault(`${this.operation} failed: ${description}`, tools.origin, fault);
  }
}
