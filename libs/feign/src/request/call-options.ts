import type { CallOptions } from '../contract/decorators.js';
import { type Endpoint, parseEndpoint } from '../http/endpoint.js';
import { messageOf } from '../http/errors.js';
import { parseDuration } from '../text/units.js';
import { findUnknownOptions } from '../text/unknown-options.js';
import { isMissing, requireEntries, textOf } from '../text/values.js';

const OPTION_NAMES = ['signal', 'timeout', 'headers', 'context'];
/** A relative link can be parsed only against a base URL, and any will do. */
const PLACEHOLDER_BASE_URL = 'http://base';

/** The `@CallOptions` argument after validation. */
export interface ParsedCallOptions {
  readonly signal?: AbortSignal;
  /** The timeout in milliseconds. */
  readonly timeout?: number;
  readonly headers?: [string, unknown][];
  readonly context?: CallOptions['context'];
}

/** Reads the `@CallOptions` argument. */
export function readCallOptions(argument: unknown): ParsedCallOptions | undefined {
  if (isMissing(argument)) return undefined;

  const options = Object.fromEntries(requireEntries(argument, 'the call options'));
  const [unknownOption] = findUnknownOptions(options, OPTION_NAMES);
  if (unknownOption) throw new Error(`'${unknownOption.name}' is not a call option.${unknownOption.suggestion}`);

  const { signal, timeout, headers, context } = argument as CallOptions;
  if (!isMissing(context) && typeof context !== 'object') throw new Error("'context' must be an object");
  if (signal && typeof signal.addEventListener !== 'function') throw new Error("'signal' must be an AbortSignal");

  return { signal, timeout: parseTimeout(timeout), headers: requireEntries(headers ?? {}, "'headers'"), context };
}

function parseTimeout(timeout: CallOptions['timeout']): number | undefined {
  if (isMissing(timeout)) return undefined;

  const milliseconds = parseDuration(typeof timeout === 'number' ? timeout : String(timeout));
  if (milliseconds > 0) return milliseconds;
  throw new Error("'timeout' must be a duration above zero, such as 500 or '2s'");
}

/** Reads the `@BaseUrl` argument. If it is missing, the call uses the client's URL. */
export function readBaseUrl(argument: unknown): Endpoint | undefined {
  if (isMissing(argument)) return undefined;
  try {
    return parseEndpoint(textOf(argument, 'it'));
  } catch (error) {
    throw new Error(`the @BaseUrl argument is wrong: ${messageOf(error)}`, { cause: error });
  }
}

/** Reads the `@Url` argument. If it is missing, the call uses the method's path. */
export function readLink(argument: unknown): string | undefined {
  if (isMissing(argument)) return undefined;

  const link = textOf(argument, 'the @Url argument').trim();
  if (link === '' || !URL.canParse(link, PLACEHOLDER_BASE_URL)) throw new Error('the @Url argument is not a link');
  return link;
}
