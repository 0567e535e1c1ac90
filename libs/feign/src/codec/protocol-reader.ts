import { Readable } from 'node:stream';
import type { Attempt, Send } from '../call/attempt.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { ReplyTools } from '../contract/protocol.js';
import { FeignError, messageOf } from '../http/errors.js';
import type { RawResponse } from '../http/response.js';
import type { Kind } from '../settings/kinds.js';
import type { Decoder } from './decoder.js';
import { type ElementOptions, readElements } from './elements.js';
import type { JsonReader } from './json-reader.js';
import type { Check } from './result-check.js';

export function toolsFor(attempt: Attempt, response: RawResponse, json: JsonReader): ReplyTools {
  return {
    get origin() {
      return attempt.origin;
    },
    reply: response,
    mask: (text) => attempt.mask(text),
    json: () => json.parse(response.text()),
  };
}

async function* checkedElements(
  elements: AsyncIterable<unknown>,
  check: Check | undefined,
  fail: (error: unknown) => unknown,
) {
  try {
    for await (const element of elements) yield check ? await check(element) : element;
  } catch (error) {
    throw fail(error);
  }
}

/** Compiles the way from a successful reply to the result of a method that speaks a protocol. */
export function compileProtocolReader(
  { method, settings }: MethodSetup<{ decoder: Kind<unknown, Decoder | undefined> }>,
  streaming: Pick<ElementOptions, 'json' | 'limit' | 'until' | 'onBreak'>,
  check: Check | undefined,
): (response: RawResponse, attempt: Attempt) => unknown {
  const protocol = method.protocol!;
  const [{ decoder }, { json }] = [settings, streaming];
  if (method.paged || method.returns === Buffer || method.returns === Readable || (method.stream && !protocol.elements))
    throw new Error('its operation decides how the reply is read. Remove @Paged, @Stream or the raw @Returns');
  if (method.stream) {
    return (response, attempt) => {
      const events = readElements(attempt, response, {
        ...streaming,
        check: undefined,
        asEvents: true,
        keepsBare: true,
        isJson: false,
      });
      return checkedElements(protocol.elements!(events as never, toolsFor(attempt, response, json)), check, (error) =>
        error instanceof FeignError || attempt.isAbort(error) ? error : attempt.unreadable(response, messageOf(error)),
      );
    };
  }
  return async (response, attempt) => {
    const standard = (given: RawResponse): unknown => protocol.decode(given, toolsFor(attempt, given, json));
    const value = await (decoder ? decoder.decode(response, method, standard) : standard(response));
    return check && value !== undefined ? check(value) : value;
  };
}

/** Gives a reply the status that its protocol means, before the balancer and the guards see it. */
export function withProtocolStatus(next: Send, { method: { protocol } }: MethodSetup): Send {
  if (!protocol?.statusOf) return next;
  return async (attempt) => {
    const response = await next(attempt);
    response.status = protocol.statusOf!(response);
    return response;
  };
}
