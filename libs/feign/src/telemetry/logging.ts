import { isUtf8 } from 'node:buffer';
import type { Attempt, Send } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import { explain, reasonOf } from '../call/explanation.js';
import type { MethodSetup } from '../call/method-setup.js';
import { messageOf } from '../http/errors.js';
import type { FeignHeaders } from '../http/headers.js';
import type { Redactor } from '../http/redactor.js';
import { type FeignRequest, isReadable, type RequestBody } from '../http/request.js';
import { component, list } from '../settings/kinds.js';
import { choice, flag, text } from '../settings/value-kinds.js';
import type { FeignLogger } from './logger.js';

export const loggingSettings = {
  /**
   * `failures` logs each failed call in full. `basic`, `headers` and `full` log each attempt.
   * @default none
   */
  loggerLevel: choice(['none', 'failures', 'basic', 'headers', 'full']).default('none'),
  /** More names of headers, query parameters and body fields to mask in logs and errors. */
  redact: list(text),
  /**
   * Shows only the origin and the method's own route in logs, errors and telemetry. It is for a URL whose whole path is
   * a secret, as a webhook's is.
   * @default false
   * @see docs/observability.md#mask-secrets
   */
  maskPath: flag.default(false).added(),
  /** A component that takes the client's log lines. */
  logger: component<FeignLogger>('log'),
};

type Setup = MethodSetup<typeof loggingSettings>;

const LONGEST_SHOWN_BODY = 8192;
/**
 * A body must be masked as a whole before it is cut short. For a body larger than this, masking would take too long, so
 * only its size is shown.
 */
const LARGEST_MASKED_BYTES = 2 ** 20;

function showBody(body: RequestBody, request: FeignRequest, redactor: Redactor): string {
  if (isReadable(body)) return '(a stream)';
  if (body instanceof Blob) return `(${body.size} bytes)`;

  const size = Buffer.byteLength(body);
  if (size > LARGEST_MASKED_BYTES) return `(${size} bytes)`;
  const isText = typeof body === 'string' || isUtf8(body);
  if (!isText) return `(${size} bytes)`;

  const text = redactor.body(Buffer.from(body).toString(), request);
  return text.length > LONGEST_SHOWN_BODY ? `${text.slice(0, LONGEST_SHOWN_BODY)}... (${size} bytes)` : text;
}

/** The indented lines for the headers and the body of a request or of its response. */
function detailLines(
  redactor: Redactor,
  request: FeignRequest,
  headers: FeignHeaders,
  body: RequestBody | undefined,
): string[] {
  const lines = Object.entries(redactor.headers(headers, request)).map(([name, value]) => `  ${name}: ${value}`);
  const shownBody = body === undefined ? '' : showBody(body, request, redactor);
  if (shownBody !== '') lines.push(`  ${shownBody}`);
  return lines;
}

export function logsAttempts({ loggerLevel }: { loggerLevel?: string }): boolean {
  return loggerLevel !== 'none' && loggerLevel !== 'failures';
}

/** Logs each attempt: one entry for the request, and one for the response or the failure. */
export function withLogging(next: Send, { settings, source, logger }: Setup): Send {
  if (!logsAttempts(settings)) return next;
  const prefix = `[${source.methodKey}]`;
  const operation = source.operation ? ` ${source.operation}` : '';

  function detailsForLevel({ call, request }: Attempt, headers: FeignHeaders, body: RequestBody | undefined): string[] {
    if (settings.loggerLevel === 'basic') return [];
    return detailLines(call.redactor, request, headers, settings.loggerLevel === 'full' ? body : undefined);
  }

  return async (attempt) => {
    const { request, number } = attempt;
    const attemptLogger = logger.with({ attempt: number });
    const retryNote = number > 1 ? ` (attempt ${number})` : '';
    const requestDetails = detailsForLevel(attempt, request.headers, request.body);
    attemptLogger.log(`${prefix} --> ${attempt.line}${operation}${retryNote}`, ...requestDetails);

    const startedAt = performance.now();
    try {
      const response = await next(attempt);
      const { status, headers, body, stream } = response;
      const duration = Math.round(performance.now() - startedAt);
      const responseDetails = detailsForLevel(attempt, headers, stream ?? body);
      attemptLogger.with({ status, duration }).log(`${prefix} <-- ${status} (${duration} ms)`, ...responseDetails);
      return response;
    } catch (error) {
      const duration = Math.round(performance.now() - startedAt);
      const reason = attempt.call.redactor.text(messageOf(error), request);
      attemptLogger.with({ duration }).log(`${prefix} <-- failed (${duration} ms): ${reason}`);
      throw error;
    }
  };
}

/**
 * Logs one entry for each failed call, with its last request and response. A call that its caller has aborted is not
 * logged.
 */
export function withFailureLog(next: Invoke, { settings, logger }: Setup): Invoke {
  if (settings.loggerLevel !== 'failures') return next;

  return async (call) => {
    const outcome = await next(call);
    if (outcome.ok || outcome.fault === 'abandoned') return outcome;
    const { error, response } = outcome;
    // This adds the number of attempts and the duration to the error's message, before that is logged.
    explain(error, call);

    const lines = [`[${call.methodKey}] failed: ${reasonOf(error, call)}`];
    const { latestRequest: request, redactor } = call;
    if (request) {
      lines.push(`--> ${redactor.line(request)}`);
      lines.push(...detailLines(redactor, request, request.headers, request.body));
    }
    if (request && response) {
      lines.push(`<-- ${response.status}`);
      lines.push(...detailLines(redactor, request, response.headers, response.stream ?? response.body));
    }

    const duration = Math.round(call.time.elapsed);
    logger.with({ status: response?.status, duration, attempt: call.attempts }).warn(...lines);
    return outcome;
  };
}
