import type { FeignHeaders } from '../../http/headers.js';
import type { FeignResponse } from '../../http/response.js';

/** By the HTTP headers of the same reply, which a `FeignResponse` has too. */
export const headerBlocks = new WeakMap<FeignHeaders, Record<string, unknown>>();

/** The header blocks of a SOAP reply, by their names without a prefix. Takes the result of a `@FullResponse()`. */
export function soapHeaders({ headers }: FeignResponse<unknown>): Record<string, unknown> {
  return headerBlocks.get(headers) ?? {};
}
