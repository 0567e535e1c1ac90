import type { CallOptions } from '../contract/decorators.js';
import { type Endpoint, parseEndpoint } from '../http/endpoint.js';
import { messageOf } from '../http/errors.js';
import { parseDuration } from '../text/units.js';
import { findUnknownOptions } from '../text/unknown-options.js';
import { isMissing, requireEntries, textOf } from '../text/values.js';

const NAMES = ['signal', 'timeout', 'headers', 'context'];

/** The `@CallOptions` argument, checked. */
export interface OwnOptions {
  readonly signal?: AbortSignal;
  readonly timeout?: number;
  readonly headers?: [string, unknown][];
  readonly context?: CallOptions['context'];
}

export function readCallOptions(argument: unknown): OwnOptions | undefined {
  if (isMissing(argument)) return undefined;
  const given = Object.fromEntries(requireEntries(argument, 'the call options'));
  const [unknown] = findUnknownOptions(given, NAMES);
  if (unknown) throw new Error(`'${unknown.name}' is not a call option.${unknown.suggestion}`);

  const { signal, timeout, headers, context } = argument as CallOptions;
  if (!isMissing(context) && typeof context !== 'object') throw new Error("'context' must be an object");
  if (signal && typeof signal.addEventListener !== 'function') throw new Error("'signal' must be an AbortSignal");
  const duration = isMissing(timeout)
    ? undefined
    : parseDuration(typeof timeout === 'number' ? timeout : String(timeout));
  if (duration !== undefined && !(duration > 0))
    throw new Error("'timeout' must be a duration above zero, such as 500 or '2s'");
  return { signal, timeout: duration, headers: requireEntries(headers ?? {}, "'headers'"), context };
}

/** Reads the `@BaseUrl` argument. Without a value, the client's own URL serves. */
export function readBaseUrl(argument: unknown): Endpoint | undefined {
  if (isMissing(argument)) return undefined;
  try {
    return parseEndpoint(textOf(argument, 'it'));
  } catch (error) {
    throw new Error(`the @BaseUrl argument is wrong: ${messageOf(error)}`, { cause: error });
  }
}

/** Reads the `@Url` argument. Without a value, the method's own path serves. */
export function readLink(argument: unknown): string | undefined {
  if (isMissing(argument)) return undefined;
  const link = textOf(argument, 'the @Url argument').trim();
  if (link === '' || !URL.canParse(link, 'http://base')) throw new Error('the @Url argument is not a link');
  return link;
}
