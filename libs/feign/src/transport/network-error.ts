import type { Socket } from 'node:net';
import type { Attempt } from '../call/attempt.js';
import { codeOf, FeignNetworkError, messageOf } from '../http/errors.js';

/** Other names for what Node calls a reset, so that `code` is the same on all transports. */
const RESETS =
  /^(UND_ERR_(SOCKET|RES_CONTENT_LENGTH_MISMATCH)|ERR_STREAM_PREMATURE_CLOSE|ERR_HTTP2_(STREAM|SESSION)_ERROR)$/;
const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)|CERT_UNTRUSTED/;
const UNREACHED = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'EHOSTUNREACH', 'ENETUNREACH'];

const coded = (message: string, code: string): Error => Object.assign(new Error(message), { code });

export const cutOff = (): Error => coded('aborted', 'ECONNRESET');
export const uploadCutOff = (status: number): Error =>
  coded(`it answered ${status}, but did not take the whole body`, 'ECONNRESET');
export const headerOverflow = (): Error =>
  coded("the reply's headers are larger than maxHeaderSize", 'HPE_HEADER_OVERFLOW');
export const isHeaderOverflow = (error: unknown): boolean =>
  /^(HPE|UND_ERR)_HEADERS?_OVERFLOW$/.test(codeOf(error) ?? '');

/** Whether the error of a transport that we cannot watch proves that the service never saw the request. */
export function wasNeverSent(error: unknown): boolean {
  const chain = [error];
  for (let cause; chain.length < 5 && (cause = (chain.at(-1) as Error | undefined)?.cause);) chain.push(cause);
  // A host can also become unreachable in the middle of a request.
  if (chain.some((each) => /^(read|write)/.test((each as { syscall?: string } | undefined)?.syscall ?? '')))
    return false;
  return chain.some((each) => UNREACHED.includes(codeOf(each) ?? '') || /NGHTTP2_REFUSED_STREAM/.test(messageOf(each)));
}

/** Node reports a reset that comes together with the last bytes as an orderly end. Only then is the peer gone. */
export function wasReset(socket: Socket): boolean {
  const handle = (socket as { _handle?: { getpeername?(into: object): number } | null })._handle;
  return !!handle?.getpeername?.({});
}

/** Never keeps the transport's own error: those carry the request, and so its credentials. */
export function toNetworkError(attempt: Attempt, error: unknown): FeignNetworkError {
  const { cause, errors } = (error ?? {}) as { cause?: unknown; errors?: unknown[] };
  const given = codeOf(error) ?? codeOf(cause) ?? 'ERR_NETWORK';
  const code = RESETS.test(given) ? 'ECONNRESET' : given;
  const detail = attempt.mask(messageOf(error) || messageOf(errors?.[0] ?? code)).trim();
  const fix = UNTRUSTED.test(code) ? ". The server's certificate is not trusted: set tls.ca to its authority" : '';
  const message = `${attempt.line} failed: ${detail}${detail.includes(code) ? '' : ` (${code})`}${fix}`;
  return new FeignNetworkError(message, attempt.origin, code, Object.assign(new Error(detail), { code }));
}
