import { isUtf8 } from 'node:buffer';
import type { Send } from '../call/attempt.js';
import type { MethodSetup } from '../call/method-setup.js';
import { messageOf } from '../http/errors.js';
import type { FeignHeaders } from '../http/headers.js';
import type { Redactor } from '../http/redactor.js';
import { type FeignRequest, isReadable, type RequestBody } from '../http/request.js';
import { choice, component, list, text } from '../settings/kinds.js';
import type { FeignLogger } from './logger.js';

export const loggingSettings = {
  /** Default `none`. */
  loggerLevel: choice(['none', 'basic', 'headers', 'full'])
    .default('none')
    .describe('How much of each attempt is logged.'),
  /** More names of headers, query parameters and body fields to mask. */
  redact: list(text).describe('More names to mask in logs and errors.'),
  logger: component<FeignLogger>('log'),
};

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

/** Logs each attempt: one entry for the request, and one for the response or the failure. */
export function withLogging(
  next: Send,
  { settings, source, logger, redactor }: MethodSetup<typeof loggingSettings>,
): Send {
  const { loggerLevel: level } = settings;
  const { log } = logger;
  if (level === 'none') return next;
  const operation = source.operation ? ` ${source.operation}` : '';
  function details(request: FeignRequest, headers: FeignHeaders, body: RequestBody | undefined): string[] {
    if (level === 'basic') return [];
    const lines = Object.entries(redactor.headers(headers, request)).map(([name, value]) => `${name}: ${value}`);
    if (level === 'full' && body !== undefined) lines.push(showBody(body, request, redactor));
    return lines.filter(Boolean).map((line) => `  ${line}`);
  }

  return async (attempt) => {
    const { request, line, number } = attempt;
    const { methodKey } = request;
    log(
      `[${methodKey}] --> ${line}${operation}${number > 1 ? ` (attempt ${number})` : ''}`,
      ...details(request, request.headers, request.body),
    );
    const start = performance.now();
    const elapsed = (): string => `(${Math.round(performance.now() - start)} ms)`;
    try {
      const response = await next(attempt);
      const { status, headers, body, stream } = response;
      log(`[${methodKey}] <-- ${status} ${elapsed()}`, ...details(request, headers, stream ?? body));
      return response;
    } catch (error) {
      log(`[${methodKey}] <-- failed ${elapsed()}: ${redactor.text(messageOf(error), request)}`);
      throw error;
    }
  };
}
