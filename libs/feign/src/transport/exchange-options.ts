import type { UsualDuration } from '../call/usual-duration.js';
import type { FeignHeaders } from '../http/headers.js';
import { isBodiless, isSuccess, type RawResponse } from '../http/response.js';

/** What one method asks of each of its exchanges. */
export interface ExchangeOptions {
  readonly connectTimeout: number;
  readonly readTimeout: number;
  readonly maxResponseSize: number;
  /** What becomes of the body of a successful response: it is gathered, handed on as it arrives, or dropped. */
  readonly body: 'whole' | 'streamed' | 'dropped';
  /** A successful response is not decompressed. */
  readonly keepsCompression?: boolean;
  /** How long the method's requests take. Absent for a stream, whose `timeout` ends at the headers. */
  readonly usual?: UsualDuration;
  /** Counts the pool's requests, for `status()`. */
  readonly load?: { active: number; waiting: number };
  /** Is called with the headers of a successful response, before its body arrives. */
  readonly onSuccess?: (headers: FeignHeaders) => void;
}

/** How an exchange steers the request that a transport has under way. */
export interface Controls {
  abort(reason: Error): void;
  pause?(): void;
  resume?(): void;
}

/** The message for a body beyond `maxResponseSize`. */
export function tooLarge(limit: number): string {
  return `the body is larger than maxResponseSize (${limit} bytes)`;
}

export function needsDecompression({ headers, request, status }: RawResponse, options: ExchangeOptions): boolean {
  if (options.keepsCompression && isSuccess(status)) return false;
  return headers.has('content-encoding') && !isBodiless(request.method, status);
}
