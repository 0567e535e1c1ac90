import type { Protocol, ReplyTools } from '../../contract/protocol.js';
import type { FeignRequest } from '../../http/request.js';
import { isSuccess, type RawResponse, type ResponseParts } from '../../http/response.js';
import { toJson } from '../../request/json.js';
import { didYouMean } from '../../text/nearest.js';
import { entriesOf, itemsOf, requireEntries } from '../../text/values.js';
import { FeignGraphqlError } from './graphql-error.js';
import type { Operation } from './operation.js';
import { hasErrors, readResult, type Result, toResult } from './result.js';

/** An error message quotes at most this many characters of an event. */
const MAX_QUOTED_LENGTH = 500;

/** Whether a value has a `Buffer` or a typed array at any depth. */
function containsBytes(value: unknown, visited = new Set<unknown>()): boolean {
  if (typeof value !== 'object' || value === null || visited.has(value)) return false;
  if (ArrayBuffer.isView(value)) return true;
  visited.add(value);

  const items = itemsOf(value);
  if (items) return items.some((item) => containsBytes(item, visited));

  const entries = entriesOf(value) ?? [];
  return entries.some(([, item]) => containsBytes(item, visited));
}

/** Speaks GraphQL over HTTP. A subscription uses server-sent events, in graphql-sse's "distinct connections" mode. */
export class GraphqlProtocol implements Protocol {
  readonly operation: string | undefined;
  readonly attributes: Readonly<Record<string, string>>;
  readonly isSafe: boolean;
  /** Only a subscription has this function. */
  readonly elements: Protocol['elements'];
  readonly #isSubscription: boolean;

  constructor(
    private readonly definition: Operation,
    private readonly options: { readonly partial: boolean },
  ) {
    const { name, kind } = definition;
    this.operation = name;
    this.isSafe = kind !== 'mutation';

    const attributes: Record<string, string> = { 'graphql.operation.type': kind };
    if (name) attributes['graphql.operation.name'] = name;
    this.attributes = attributes;

    this.#isSubscription = kind === 'subscription';
    if (this.#isSubscription) this.elements = (events, tools) => this.#readSubscription(events, tools);
  }

  /** Returns a message if the document does not declare the variable. */
  findVariableProblem(name: string): string | undefined {
    const { variables } = this.definition;
    if (variables.includes(name)) return undefined;
    return `its document declares no variable '${name}'.${didYouMean(name, [...variables])}`;
  }

  encode(variables: unknown, { headers }: FeignRequest): string {
    this.#checkVariables(variables);

    headers.set('Content-Type', 'application/json');
    if (this.#isSubscription) {
      headers.set('Accept', 'text/event-stream');
    } else if (!headers.has('accept')) {
      headers.append('Accept', 'application/graphql-response+json, application/json;q=0.9');
    }

    return toJson({ query: this.definition.text, operationName: this.operation, variables: variables ?? undefined });
  }

  decode(response: RawResponse, tools: ReplyTools): unknown {
    return this.#toReturnValue(readResult(response, tools), tools);
  }

  errorOf(response: RawResponse, tools: ReplyTools): Error | undefined {
    const result = readResult(response, tools);
    if (!result || !hasErrors(result)) return undefined;
    return this.#toError(result, tools);
  }

  /** Builds the response that a service would send for a test's stubbed result or error. */
  stub(stubbed: { result: unknown } | { error: object }): ResponseParts {
    const bodies = this.#stubBodies(stubbed);
    if (!this.#isSubscription) {
      return { status: 200, headers: { 'Content-Type': 'application/json' }, body: toJson(bodies[0]) };
    }

    const nextEvents = bodies.map((body) => `event: next\ndata: ${toJson(body)}\n\n`).join('');
    const completeEvent = 'event: complete\ndata:\n\n';
    return { status: 200, headers: { 'Content-Type': 'text/event-stream' }, body: nextEvents + completeEvent };
  }

  #stubBodies(stubbed: { result: unknown } | { error: object }): unknown[] {
    if ('error' in stubbed) return [{ errors: [stubbed.error] }];
    const returnValues = this.#isSubscription ? (stubbed.result as unknown[]) : [stubbed.result];
    return returnValues.map((value) => this.#toResponseBody(value));
  }

  #checkVariables(variables: unknown): void {
    for (const [name, value] of requireEntries(variables ?? {}, 'the variables')) {
      const problem = this.findVariableProblem(name);
      if (problem) throw new Error(problem);
      if (containsBytes(value)) {
        throw new Error(
          `the variable '${name}' holds bytes, which GraphQL has no form for. Pass base64 text, or upload with @Part`,
        );
      }
    }
  }

  async *#readSubscription(
    events: AsyncIterable<{ type?: string; data: unknown }>,
    tools: ReplyTools,
  ): AsyncGenerator<unknown> {
    for await (const { type, data } of events) {
      if (type === 'complete') return;

      // An `error` event may hold a bare list of errors.
      const body = Array.isArray(data) ? { errors: data } : data;
      const result = toResult(body);
      if (type === 'next') {
        yield this.#toReturnValue(result, tools);
        continue;
      }

      // This is an `error` event, or a plain JSON response, with which a server may refuse the subscription.
      if (result && hasErrors(result)) throw this.#toError(result, tools);
      if (type === 'error') {
        throw new Error(`the subscription has ended with an error event: ${toJson(data).slice(0, MAX_QUOTED_LENGTH)}`);
      }
      if (result) yield this.#toReturnValue(result, tools);
    }
    throw new Error('the subscription has ended without a complete event');
  }

  /**
   * Returns the whole result for a `partial` method. For any other method, it returns the data, or the data's only root
   * field.
   */
  #toReturnValue(result: Result | undefined, tools: ReplyTools): unknown {
    if (!result) throw new Error('the body is not a GraphQL response, with data or errors');
    if (this.options.partial) return result;
    if (hasErrors(result)) throw this.#toError(result, tools);

    const { onlyRootField } = this.definition;
    return onlyRootField === undefined ? result.data : result.data![onlyRootField];
  }

  /** This is the reverse of `#toReturnValue`. */
  #toResponseBody(returnValue: unknown): unknown {
    if (this.options.partial) return returnValue;

    const { onlyRootField } = this.definition;
    if (onlyRootField === undefined) return { data: returnValue };
    return { data: { [onlyRootField]: returnValue ?? null } };
  }

  #toError(result: Result, tools: ReplyTools): Error {
    const [firstError, ...otherErrors] = result.errors;
    const subject = this.operation ?? `the ${this.definition.kind}`;
    const { status } = tools.reply;

    let message = `${subject} failed: ${tools.mask(firstError!.message)}`;
    if (otherErrors.length > 0) message += ` (and ${otherErrors.length} more)`;
    if (!isSuccess(status)) message += ` (status ${status})`;
    return new FeignGraphqlError(message, tools.origin, result, tools.reply);
  }
}
