import type { FeignHeaders } from '../../http/headers.js';
import type { FeignResponse } from '../../http/response.js';

/**
 * The SOAP header blocks of each response. The key is the object that holds the response's HTTP headers, because the
 * raw response and the user's `FeignResponse` share that object.
 */
export const headerBlocks = new WeakMap<FeignHeaders, Record<string, unknown>>();

/**
 * Returns the header blocks of a SOAP response, by their names without a prefix.
 * Pass it the result of a `@FullResponse()` method.
 */
export function soapHeaders({ headers }: FeignResponse<unknown>): Record<string, unknown> {
  return headerBlocks.get(headers) ?? {};
}
