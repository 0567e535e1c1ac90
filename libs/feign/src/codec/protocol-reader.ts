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
/** @param parsedBody The JSON that the protocol has taken the value from, if it has parsed any. */
type Check = (value: unknown, response: RawResponse, parsedBody?: unknown) => unknown;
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
  check: Check | undefined,
): ResultReader {
  const protocol = method.protocol!;
  const returnsBytes = method.returns === Buffer || method.returns === Readable;
  const isUnsupportedStream = method.stream !== undefined && !protocol.elements;
  if (method.paged || returnsBytes || isUnsupportedStream) {
    throw new Error('its operation decides how the reply is read. Remove @Paged, @Stream or the raw @Returns');
  }
  if (method.stream) return compileStreamReader(protocol, streamOptions, check);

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

    // A return type also has a say in what a missing value becomes.
    if (!check || (value === undefined && !method.declaredType)) return value;
    return check(value, response, parsedBody);
  };
}

function compileStreamReader(protocol: Protocol, streamOptions: StreamOptions, check: Check | undefined): ResultReader {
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
    return checkElements(elements, check, attempt, response);
  };
}

async function* checkElements(
  elements: AsyncIterable<unknown>,
  check: Check | undefined,
  attempt: Attempt,
  response: RawResponse,
): AsyncGenerator<unknown> {
  try {
    for await (const element of elements) yield check ? await check(element, response) : element;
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
