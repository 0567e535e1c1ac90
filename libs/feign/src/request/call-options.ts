import type { Call } from '../call/call.js';
import type { CallOptions } from '../contract/decorators.js';
import { parseEndpoint } from '../http/endpoint.js';
import { messageOf } from '../http/errors.js';
import { didYouMean } from '../text/nearest.js';
import { parseDuration } from '../text/units.js';
import { isMissing, requireEntries, textOf } from '../text/values.js';

const NAMES = ['signal', 'timeout', 'headers'];

/** Applies the `@CallOptions` argument, and gives its headers. */
export function applyCallOptions(call: Call, argument: unknown): [string, unknown][] {
  if (isMissing(argument)) return [];
  for (const [name] of requireEntries(argument, 'the call options')) {
    if (!NAMES.includes(name)) throw new Error(`'${name}' is not a call option.${didYouMean(name, NAMES)}`);
  }
  const { signal, timeout, headers } = argument as CallOptions;
  if (signal && typeof signal.addEventListener !== 'function') throw new Error("'signal' must be an AbortSignal");
  call.signal = signal;
  if (!isMissing(timeout)) {
    call.timeout = parseDuration(typeof timeout === 'number' ? timeout : String(timeout));
    if (!(call.timeout > 0)) throw new Error("'timeout' must be a duration above zero, such as 500 or '2s'");
  }
  return requireEntries(headers ?? {}, "'headers'");
}

/** Applies the `@BaseUrl` argument. Without a value, the client's own URL serves. */
export function applyBaseUrl(call: Call, argument: unknown): void {
  if (isMissing(argument)) return;
  try {
    call.baseUrl = parseEndpoint(textOf(argument, 'it'));
  } catch (error) {
    throw new Error(`the @BaseUrl argument is wrong: ${messageOf(error)}`, { cause: error });
  }
}
