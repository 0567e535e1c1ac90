import type { EventEmitter } from 'node:events';
import { STATUS_CODES } from 'node:http';
import { type ArgumentsHost, Catch, HttpException, Logger } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import { throwError } from 'rxjs';
import { bytesOf } from '../codec/response-error.js';
import {
  FeignConfigError,
  FeignEncodeError,
  FeignError,
  FeignRejectedError,
  FeignResponseError,
  FeignTimeoutError,
} from '../http/errors.js';

/** Express and Fastify both have these methods. */
interface Reply {
  status(code: number): Reply;
  header(name: string, value: string): unknown;
  send(body: unknown): void;
}

function statusOf(error: FeignError): number {
  if (error instanceof FeignTimeoutError) return 504;
  if (error instanceof FeignRejectedError) return 503;
  return error instanceof FeignEncodeError || error instanceof FeignConfigError ? 500 : 502;
}

/** Sends another service's error response on to our own caller, with its body unchanged. */
function relay(error: FeignResponseError, reply: Reply): void {
  const bytes = bytesOf(error);
  const relayedHeaders = bytes ? ['Content-Type', 'Retry-After'] : ['Retry-After'];
  for (const name of relayedHeaders) {
    const value = error.headers?.get(name);
    if (value) reply.header(name, value);
  }
  // If the body is a web page, its scripts must not run under our origin.
  reply.header('Content-Security-Policy', 'sandbox');
  reply.status(error.status).send(bytes ?? error.body);
}

interface ErrorBody {
  readonly statusCode: number;
  readonly message: unknown;
}

/**
 * Turns an error response into an object, for callers that get no HTTP response: those over GraphQL, a microservice
 * transport or a WebSocket.
 */
function toErrorBody({ status: statusCode, body }: FeignResponseError): ErrorBody {
  const statusText = STATUS_CODES[statusCode];
  if (body === undefined || Buffer.isBuffer(body)) return { message: statusText, statusCode };
  if (typeof body !== 'object' || Array.isArray(body)) return { message: body, statusCode };
  // The body's own `message` wins over the status text, but the real status wins over the body's `statusCode`.
  return { message: statusText, ...body, statusCode };
}

/** A status from 400 to 599, `4xx` or `5xx`. */
const ERROR_STATUS = /^[45](\d\d|xx)$/;

/**
 * Answers a failed call with 504 (a timeout), 503 (a rejection), 500 (a mistake of this application) or else 502.
 * The error is logged. The other service's status and body are relayed only by a filter that `forwarding()` has made.
 */
@Catch(FeignError)
export class FeignExceptionFilter extends BaseExceptionFilter {
  readonly #logger = new Logger('Feign');
  #forwardedStatuses: readonly string[] = [];

  /**
   * A filter that relays responses with these statuses, and their bodies, to our own caller.
   * @example { provide: APP_FILTER, useValue: FeignExceptionFilter.forwarding(404, 422) }
   */
  static forwarding(...statuses: (number | '4xx' | '5xx')[]): FeignExceptionFilter {
    const wrong = statuses.filter((status) => !ERROR_STATUS.test(String(status)));
    if (statuses.length === 0 || wrong.length > 0) {
      const given = wrong.length > 0 ? `, not ${wrong.map(String).join(', ')}` : '';
      throw new FeignConfigError([
        `FeignExceptionFilter.forwarding() takes statuses from 400 to 599, '4xx' or '5xx'${given}.`,
      ]);
    }
    const filter = new this();
    filter.#forwardedStatuses = statuses.map(String);
    return filter;
  }

  override catch(error: FeignError, host: ArgumentsHost): unknown {
    const forwarded = this.#isForwarded(error) ? error : undefined;
    const statusCode = forwarded?.status ?? statusOf(error);
    if (statusCode >= 500) this.#logger.error(error.message, error.stack);
    const body = forwarded ? toErrorBody(forwarded) : { statusCode, message: STATUS_CODES[statusCode] };

    switch (host.getType()) {
      case 'http':
        return this.#sendHttpResponse(body, forwarded, host);
      case 'rpc':
        return throwError(() => ({ ...body, status: 'error' }));
      case 'ws': {
        const socket = host.switchToWs().getClient<Partial<EventEmitter>>();
        return socket.emit?.('exception', { ...body, status: 'error' });
      }
      default:
        // GraphQL turns the exception into an entry of `errors`.
        throw new HttpException(body, statusCode);
    }
  }

  #sendHttpResponse(body: ErrorBody, forwarded: FeignResponseError | undefined, host: ArgumentsHost): void {
    const reply = host.switchToHttp().getResponse<Reply>();
    // A filter that was made with `new` may have no adapter, which Nest's base filter needs.
    const hasAdapter = Boolean(this.applicationRef ?? this.httpAdapterHost);
    if (forwarded) relay(forwarded, reply);
    else if (hasAdapter) super.catch(new HttpException(body, body.statusCode), host);
    else reply.status(body.statusCode).send(body);
  }

  #isForwarded(error: FeignError): error is FeignResponseError {
    if (!(error instanceof FeignResponseError)) return false;
    const status = String(error.status);
    const statusClass = `${status[0]}xx`;
    return this.#forwardedStatuses.includes(status) || this.#forwardedStatuses.includes(statusClass);
  }
}
