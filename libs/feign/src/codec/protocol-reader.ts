import { Readable } from 'node:stream';
import type { Attempt, Send } from '../call/attempt.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { Protocol, ReplyTools } from '../contract/protocol.js';
import { FeignError, messageOf } from '../http/errors.js';
import type { RawResponse } from '../http/response.js';
import type { Kind } from '../settings/kinds.js';
import type { Decoder } from './decoder.js';
import { type ElementOptions, readElements } from './elements.js';
import type { Event } from './event-reader.js';
import type { JsonParser } from './json-reader.js';

type StreamOptions = Pick<ElementOptions, 'json' | 'maxElementBytes' | 'endMarker' | 'onBreak'>;

/** Where a value that a protocol has read comes from. */
interface ValueSource {
  readonly attempt: Attempt;
  readonly response: RawResponse;
  /** The JSON that the protocol has taken the value from, if it has parsed any. */
  readonly parsedBody?: unknown;
}

/** Checks a value that a protocol has read, and gives the method's result or element. */
type Finish = (value: unknown, source: ValueSource) => unknown;
type ResultReader = (response: RawResponse, attempt: Attempt) => unknown;

export function replyToolsFor(attempt: Attempt, response: RawResponse, json: JsonParser): ReplyTools {
  return {
    get origin() {
      return attempt.origin;
    },
    reply: response,
    mask: (text) => attempt.mask(text),
    json: () => json.parse(response.text()),
  };
}

/** Returns the function that reads a successful response for a method that has a protocol, such as GraphQL or SOAP. */
export function compileProtocolReader(
  { method, settings }: MethodSetup<{ decoder: Kind<unknown, Decoder | undefined> }>,
  streamOptions: StreamOptions,
  finish: Finish,
): ResultReader {
  const protocol = method.protocol!;
  const returnsBytes = method.returns === Buffer || method.returns === Readable;
  const readsElements = method.stream !== undefined && !method.paged;
  const isSubscription = protocol.elements !== undefined;
  const isUnsupportedStream = readsElements && !isSubscription;
  const isUnsupportedPaging = method.paged && (method.paged.in === undefined || isSubscription);
  if (returnsBytes || isUnsupportedStream || isUnsupportedPaging) {
    const problem = 'its operation decides how the reply is read. Remove @Paged, @Stream or the raw @Returns';
    const canBePaged = method.paged && !isSubscription;
    throw new Error(canBePaged ? `${problem}. To page by its variables, give @Paged next and in: 'body'` : problem);
  }
  if (readsElements) return compileStreamReader(protocol, streamOptions, finish);

  const { decoder } = settings;
  const { json } = streamOptions;
  return async (response, attempt) => {
    let parsedBody: unknown;
    function parse(text: string): unknown {
      parsedBody = json.parse(text);
      return parsedBody;
    }
    const standard = (delegated: RawResponse): unknown =>
      protocol.decode(delegated, replyToolsFor(attempt, delegated, { parse }));
    const value = await (decoder ? decoder.decode(response, method, standard) : standard(response));
    return finish(value, { attempt, response, parsedBody });
  };
}

function compileStreamReader(protocol: Protocol, streamOptions: StreamOptions, finish: Finish): ResultReader {
  // The protocol gets whole, unchecked events. `@Returns` applies to the elements that it makes of them.
  const eventOptions: ElementOptions = {
    ...streamOptions,
    check: undefined,
    yieldsEvents: true,
    keepsEventsWithoutData: true,
    assumesJson: false,
  };

  return (response, attempt) => {
    const events = readElements(attempt, response, eventOptions) as AsyncIterable<Event>;
    const elements = protocol.elements!(events, replyToolsFor(attempt, response, streamOptions.json));
    return checkElements(elements, finish, attempt, response);
  };
}

async function* checkElements(
  elements: AsyncIterable<unknown>,
  finish: Finish,
  attempt: Attempt,
  response: RawResponse,
): AsyncGenerator<unknown> {
  try {
    for await (const element of elements) yield await finish(element, { attempt, response });
  } catch (error) {
    if (error instanceof FeignError || attempt.isAbort(error)) throw error;
    throw attempt.unreadable(response, messageOf(error));
  }
}

/** Lets the method's protocol correct a response's status, before the load balancer and the guards see it. */
export function withProtocolStatus(next: Send, { method }: MethodSetup): Send {
  const { protocol } = method;
  if (!protocol?.statusOf) return next;

  return async (attempt) => {
    const response = await next(attempt);
    response.status = protocol.statusOf!(response);
    return response;
  };
}
