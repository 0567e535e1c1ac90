import type { Protocol, ReplyTools } from '../../contract/protocol.js';
import type { FeignRequest } from '../../http/request.js';
import { isSuccess, type RawResponse, type ResponseParts } from '../../http/response.js';
import { toJson } from '../../request/json.js';
import { didYouMean } from '../../text/nearest.js';
import { entriesOf, itemsOf, requireEntries } from '../../text/values.js';
import { FeignGraphqlError, type GraphqlProblem, type GraphqlResult } from './graphql-error.js';
import type { Operation } from './operation.js';

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Undefined if the value is no GraphQL response. */
function asResult(body: unknown): GraphqlResult<Record<string, unknown>> | undefined {
  if (!isObject(body)) return undefined;
  const [data, errors] = [body.data ?? null, body.errors ?? []];
  if (!Array.isArray(errors) || !errors.every((error) => isObject(error) && typeof error.message === 'string'))
    return undefined;
  const isValid = isObject(data) || (data === null && errors.length > 0);
  const { extensions } = body;
  return isValid
    ? { data, errors: errors as GraphqlProblem[], ...(isObject(extensions) && { extensions }) }
    : undefined;
}

function hasBytes(value: unknown, seen = new Set<unknown>()): boolean {
  if (typeof value !== 'object' || value === null || seen.has(value)) return false;
  if (ArrayBuffer.isView(value)) return true;
  seen.add(value);
  return (itemsOf(value) ?? entriesOf(value)?.map(([, item]) => item) ?? []).some((item) => hasBytes(item, seen));
}

function readReply(response: RawResponse, tools: ReplyTools): GraphqlResult<Record<string, unknown>> | undefined {
  try {
    const result = asResult(tools.json());
    if (result?.errors.length) response.headers.set('Cache-Control', 'no-store');
    return result;
  } catch (error) {
    // A reply that is too large for the heap has its own message.
    if (error instanceof RangeError && isSuccess(response.status)) throw error;
    return undefined;
  }
}

/** GraphQL over HTTP, and graphql-sse's distinct connections for a subscription. */
export class GraphqlProtocol implements Protocol {
  readonly operation: string | undefined;
  readonly attributes: Readonly<Record<string, string>>;
  readonly isSafe: boolean;
  readonly elements: Protocol['elements'];

  constructor(
    readonly declared: Operation,
    private readonly isPartial: boolean,
  ) {
    const { name, kind } = declared;
    this.operation = name;
    this.attributes = { 'graphql.operation.type': kind, ...(name && { 'graphql.operation.name': name }) };
    this.isSafe = kind !== 'mutation';
    if (kind === 'subscription') this.elements = (events, tools) => this.#elements(events, tools);
  }

  /** Why the document cannot take a variable, if it cannot. */
  problemWith(name: string): string | undefined {
    const { variables } = this.declared;
    return variables.includes(name)
      ? undefined
      : `its document declares no variable '${name}'.${didYouMean(name, [...variables])}`;
  }

  encode(variables: unknown, { headers }: FeignRequest): string {
    for (const [name, value] of requireEntries(variables ?? {}, 'the variables')) {
      const problem = this.problemWith(name);
      if (problem) throw new Error(problem);
      if (hasBytes(value))
        throw new Error(
          `the variable '${name}' holds bytes, which GraphQL has no form for. Pass base64 text, or upload with @Part`,
        );
    }
    headers.set('Content-Type', 'application/json');
    if (this.elements) headers.set('Accept', 'text/event-stream');
    else if (!headers.has('accept'))
      headers.append('Accept', 'application/graphql-response+json, application/json;q=0.9');
    return toJson({ query: this.declared.text, operationName: this.operation, variables: variables ?? undefined });
  }

  decode(response: RawResponse, tools: ReplyTools): unknown {
    return this.#valueOf(readReply(response, tools), tools);
  }

  errorOf(response: RawResponse, tools: ReplyTools): Error | undefined {
    const result = readReply(response, tools);
    return result?.errors.length ? this.#error(result, tools) : undefined;
  }

  stub(answer: { result: unknown } | { error: object }): ResponseParts {
    const { field } = this.declared;
    const wrap = (result: unknown): unknown =>
      this.isPartial ? result : { data: field ? { [field]: result ?? null } : result };
    const bodies =
      'error' in answer
        ? [{ errors: [answer.error] }]
        : (this.elements ? (answer.result as unknown[]) : [answer.result]).map(wrap);
    if (!this.elements)
      return { status: 200, headers: { 'Content-Type': 'application/json' }, body: toJson(bodies[0]) };
    const events = bodies.map((body) => `event: next\ndata: ${toJson(body)}\n\n`).join('');
    return {
      status: 200,
      headers: { 'Content-Type': 'text/event-stream' },
      body: `${events}event: complete\ndata:\n\n`,
    };
  }

  async *#elements(
    events: AsyncIterable<{ type?: string; data: unknown }>,
    tools: ReplyTools,
  ): AsyncGenerator<unknown> {
    for await (const { type, data } of events) {
      if (type === 'complete') return;
      // A server may refuse with one JSON reply, or end with an `error` event that holds a list of errors.
      const result = asResult(Array.isArray(data) ? { errors: data } : data);
      if (type !== 'next' && result?.errors.length) throw this.#error(result, tools);
      if (type === 'error')
        throw new Error(`the subscription has ended with an error event: ${toJson(data).slice(0, 500)}`);
      if (type === 'next' || result) yield this.#valueOf(result, tools);
    }
    throw new Error('the subscription has ended without a complete event');
  }

  #valueOf(result: GraphqlResult<Record<string, unknown>> | undefined, tools: ReplyTools): unknown {
    if (!result) throw new Error('the body is not a GraphQL response, with data or errors');
    if (this.isPartial) return result;
    if (result.errors.length > 0) throw this.#error(result, tools);
    const { field } = this.declared;
    return field === undefined ? result.data : result.data![field];
  }

  #error(result: GraphqlResult<unknown>, tools: ReplyTools): Error {
    const [first, ...others] = result.errors;
    const more = others.length > 0 ? ` (and ${others.length} more)` : '';
    const message = `${this.operation ?? `the ${this.declared.kind}`} failed: ${tools.mask(first!.message)}${more}`;
    const { status } = tools.reply;
    return new FeignGraphqlError(
      isSuccess(status) ? message : `${message} (status ${status})`,
      tools.origin,
      result,
      tools.reply,
    );
  }
}
