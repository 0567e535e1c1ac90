import { isUtf8 } from 'node:buffer';
import type { Send } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import { explain, reasonOf } from '../call/explanation.js';
import type { MethodSetup } from '../call/method-setup.js';
import { messageOf } from '../http/errors.js';
import type { FeignHeaders } from '../http/headers.js';
import type { Redactor } from '../http/redactor.js';
import { type FeignRequest, isReadable, type RequestBody } from '../http/request.js';
import { choice, component, list, text } from '../settings/kinds.js';
import type { FeignLogger } from './logger.js';

export const loggingSettings = {
  /**
   * `failures` logs each failed call in full. `basic`, `headers` and `full` log each attempt.
   * @default none
   */
  loggerLevel: choice(['none', 'failures', 'basic', 'headers', 'full']).default('none'),
  /** More names of headers, query parameters and body fields to mask in logs and errors. */
  redact: list(text),
  /** A component that takes the client's log lines. */
  logger: component<FeignLogger>('log'),
};

type Setup = MethodSetup<typeof loggingSettings>;

const LONGEST_SHOWN = 8192;
/** A body is masked whole before it is cut, and a larger one would take too long. */
const LARGEST_READ = 2 ** 20;

function showBody(body: RequestBody, request: FeignRequest, redactor: Redactor): string {
  if (isReadable(body)) return '(a stream)';
  if (body instanceof Blob) return `(${body.size} bytes)`;
  const size = Buffer.byteLength(body);
  if (size > LARGEST_READ || (typeof body !== 'string' && !isUtf8(body))) return `(${size} bytes)`;
  const text = redactor.body(Buffer.from(body).toString(), request);
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}... (${size} bytes)` : text;
}

/** The lines that follow a request's or a response's first one. */
function details(
  redactor: Redactor,
  request: FeignRequest,
  headers: FeignHeaders,
  body: RequestBody | undefined,
): string[] {
  const lines = Object.entries(redactor.headers(headers, request)).map(([name, value]) => `${name}: ${value}`);
  if (body !== undefined) lines.push(showBody(body, request, redactor));
  return lines.filter(Boolean).map((line) => `  ${line}`);
}

export const logsAttempts = ({ loggerLevel }: { loggerLevel?: string }): boolean =>
  loggerLevel !== 'none' && loggerLevel !== 'failures';

/** Logs each attempt: one entry for the request, and one for the response or the failure. */
export function withLogging(next: Send, { settings, source, logger, redactor }: Setup): Send {
  if (!logsAttempts(settings)) return next;
  const { loggerLevel: level } = settings;
  const operation = source.operation ? ` ${source.operation}` : '';
  const shown = (request: FeignRequest, headers: FeignHeaders, body: RequestBody | undefined): string[] =>
    level === 'basic' ? [] : details(redactor, request, headers, level === 'full' ? body : undefined);

  return async (attempt) => {
    const { request, line, number } = attempt;
    const { methodKey } = request;
    const own = logger.with({ attempt: number });
    own.log(
      `[${methodKey}] --> ${line}${operation}${number > 1 ? ` (attempt ${number})` : ''}`,
      ...shown(request, request.headers, request.body),
    );
    const start = performance.now();
    const elapsed = (): number => Math.round(performance.now() - start);
    try {
      const response = await next(attempt);
      const { status, headers, body, stream } = response;
      const duration = elapsed();
      own
        .with({ status, duration })
        .log(`[${methodKey}] <-- ${status} (${duration} ms)`, ...shown(request, headers, stream ?? body));
      return response;
    } catch (error) {
      const duration = elapsed();
      own
        .with({ duration })
        .log(`[${methodKey}] <-- failed (${duration} ms): ${redactor.text(messageOf(error), request)}`);
      throw error;
    }
  };
}

/** Logs one entry for each failed call, with its last request and response. A caller who gives up is no failure. */
export function withFailureLog(next: Invoke, { settings, logger, redactor }: Setup): Invoke {
  if (settings.loggerLevel !== 'failures') return next;
  return async (call) => {
    const outcome = await next(call);
    if (outcome.ok || outcome.fault === 'abandoned') return outcome;
    const { error, response } = outcome;
    const request = call.latestRequest;
    explain(error, call);
    const lines = [`[${call.methodKey}] failed: ${reasonOf(error, call)}`];
    if (request)
      lines.push(`--> ${redactor.line(request)}`, ...details(redactor, request, request.headers, request.body));
    if (request && response)
      lines.push(
        `<-- ${response.status}`,
        ...details(redactor, request, response.headers, response.stream ?? response.body),
      );
    const duration = Math.round(call.time.elapsed);
    logger.with({ status: response?.status, duration, attempt: call.attempts }).warn(...lines);
    return outcome;
  };
}
