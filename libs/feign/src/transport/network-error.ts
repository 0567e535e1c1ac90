import type { Attempt } from '../call/attempt.js';
import { codeOf, FeignNetworkError, messageOf } from '../http/errors.js';

/** undici's names for what Node calls a reset, so that `code` is the same on both transports. */
const RESETS = ['UND_ERR_SOCKET', 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH', 'ERR_STREAM_PREMATURE_CLOSE'];
const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)|CERT_UNTRUSTED/;

/** Codes that mean the service never saw the request. */
export const UNREACHED = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'EHOSTUNREACH', 'ENETUNREACH'];

export const cutOff = (): Error => Object.assign(new Error('aborted'), { code: 'ECONNRESET' });

/** Never keeps the transport's own error: those carry the request, and so its credentials. */
export function toNetworkError(attempt: Attempt, error: unknown): FeignNetworkError {
  const { cause, errors } = (error ?? {}) as { cause?: unknown; errors?: unknown[] };
  const given = codeOf(error) ?? codeOf(cause) ?? 'ERR_NETWORK';
  const code = RESETS.includes(given) ? 'ECONNRESET' : given;
  const detail = attempt.mask(messageOf(error) || messageOf(errors?.[0] ?? code)).trim();
  const fix = UNTRUSTED.test(code) ? ". The server's certificate is not trusted: set tls.ca to its authority" : '';
  const message = `${attempt.line} failed: ${detail}${detail.includes(code) ? '' : ` (${code})`}${fix}`;
  return new FeignNetworkError(message, attempt.origin, code, Object.assign(new Error(detail), { code }));
}
