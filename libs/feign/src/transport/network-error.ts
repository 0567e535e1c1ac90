import type { Socket } from 'node:net';
import type { Attempt } from '../call/attempt.js';
import { codeOf, FeignNetworkError, messageOf } from '../http/errors.js';

/** Other names for what Node calls `ECONNRESET`. They are replaced, so that `code` is the same on all transports. */
const RESET_CODES = [
  'UND_ERR_SOCKET',
  'UND_ERR_RES_CONTENT_LENGTH_MISMATCH',
  'ERR_STREAM_PREMATURE_CLOSE',
  'ERR_HTTP2_STREAM_ERROR',
  'ERR_HTTP2_SESSION_ERROR',
];
const HEADER_OVERFLOW_CODES = ['HPE_HEADER_OVERFLOW', 'UND_ERR_HEADERS_OVERFLOW'];
/** Parts of the codes with which OpenSSL refuses a certificate whose authority it does not know. */
const UNTRUSTED_CODE_PARTS = ['SELF_SIGNED', 'UNABLE_TO_GET_ISSUER', 'UNABLE_TO_VERIFY', 'CERT_UNTRUSTED'];
const UNREACHED_CODES = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'EHOSTUNREACH', 'ENETUNREACH'];
const LONGEST_CAUSE_CHAIN = 5;

export function errorWithCode(message: string, code: string | undefined): Error {
  return Object.assign(new Error(message), { code });
}

/** The error for a response that has ended before it was whole. */
export function cutOff(): Error {
  return errorWithCode('aborted', 'ECONNRESET');
}

export function uploadCutOff(status: number): Error {
  return errorWithCode(`it answered ${status}, but did not take the whole body`, 'ECONNRESET');
}

export function headerOverflow(): Error {
  return errorWithCode("the reply's headers are larger than maxHeaderSize", 'HPE_HEADER_OVERFLOW');
}

export function isHeaderOverflow(error: unknown): boolean {
  return HEADER_OVERFLOW_CODES.includes(codeOf(error) ?? '');
}

/** An error, its cause, the cause of that, and so on. */
function causeChain(error: unknown): unknown[] {
  const chain = [error];
  while (chain.length < LONGEST_CAUSE_CHAIN) {
    const cause = (chain.at(-1) as Error | undefined)?.cause;
    if (!cause) break;
    chain.push(cause);
  }
  return chain;
}

function happenedWhileConnected(error: unknown): boolean {
  const syscall = (error as { syscall?: string } | undefined)?.syscall ?? '';
  return /^(read|write)/.test(syscall);
}

function provesUnreached(error: unknown): boolean {
  return UNREACHED_CODES.includes(codeOf(error) ?? '') || messageOf(error).includes('NGHTTP2_REFUSED_STREAM');
}

/** For a transport whose connections we cannot watch: whether its error proves that the service never saw the request. */
export function wasNeverSent(error: unknown): boolean {
  const chain = causeChain(error);
  // A host can also become unreachable in the middle of a request, with the same code.
  return !chain.some(happenedWhileConnected) && chain.some(provesUnreached);
}

/**
 * Whether a socket that has ended was really reset. Node reports a reset that arrives together with the last bytes as
 * an orderly end. But after a reset, and only then, asking for the peer's address gives an error code.
 */
export function wasReset(socket: Socket): boolean {
  const handle = (socket as { _handle?: { getpeername?(address: object): number } | null })._handle;
  const errorCode = handle?.getpeername?.({});
  return Boolean(errorCode);
}

/** The transport's own error is never kept as the cause, since it holds the request, credentials included. */
export function toNetworkError(attempt: Attempt, error: unknown): FeignNetworkError {
  const { cause, errors } = (error ?? {}) as { cause?: unknown; errors?: unknown[] };
  const transportCode = codeOf(error) ?? codeOf(cause) ?? 'ERR_NETWORK';
  const code = RESET_CODES.includes(transportCode) ? 'ECONNRESET' : transportCode;

  // If a host has several addresses and all fail, Node gives an `AggregateError` without a message.
  const detail = attempt.mask(messageOf(error) || messageOf(errors?.[0] ?? code)).trim();
  let message = `${attempt.line} failed: ${detail}`;
  if (!detail.includes(code)) message += ` (${code})`;
  if (UNTRUSTED_CODE_PARTS.some((part) => code.includes(part))) {
    message += ". The server's certificate is not trusted: set tls.ca to its authority";
  }
  return new FeignNetworkError(message, attempt.origin, code, errorWithCode(detail, code));
}
