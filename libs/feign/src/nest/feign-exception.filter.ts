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

/** The body goes out byte for byte. A page of another service must not run scripts under our origin. */
function relay(error: FeignResponseError, reply: Reply): void {
  const bytes = bytesOf(error);
  for (const name of bytes ? ['Content-Type', 'Retry-After'] : ['Retry-After']) {
    const value = error.headers?.get(name);
    if (value) reply.header(name, value);
  }
  reply.header('Content-Security-Policy', 'sandbox');
  reply.status(error.status).send(bytes ?? error.body);
}

/** For a caller that gets no HTTP response of its own: that of a resolver, a message handler or a gateway. */
function asMessage({ status: statusCode, body }: FeignResponseError): { statusCode: number; message: unknown } {
  const isObject = typeof body === 'object' && !Array.isArray(body) && !Buffer.isBuffer(body);
  const message = isObject || body === undefined || Buffer.isBuffer(body) ? STATUS_CODES[statusCode] : body;
  return { message, ...(isObject && body), statusCode };
}

/**
 * Answers a failed call with 504 (a timeout), 503 (a rejection), 500 (a mistake of this application) or else 502.
 * The error is logged. The other service's status and body are relayed only by a filter from `forwarding`.
 */
@Catch(FeignError)
export class FeignExceptionFilter extends BaseExceptionFilter {
  readonly #logger = new Logger('Feign');
  #forwarded: readonly string[] = [];

  /**
   * A filter that relays responses with these statuses, and their bodies, to our own caller.
   * @example { provide: APP_FILTER, useValue: FeignExceptionFilter.forwarding(404, 422) }
   */
  static forwarding(...statuses: (number | '4xx' | '5xx')[]): FeignExceptionFilter {
    const wrong = statuses.filter((status) => !/^[45](\d\d|xx)$/.test(String(status)));
    if (statuses.length === 0 || wrong.length > 0) {
      const given = wrong.length > 0 ? `, not ${wrong.map(String).join(', ')}` : '';
      throw new FeignConfigError([
        `FeignExceptionFilter.forwarding() takes statuses from 400 to 599, '4xx' or '5xx'${given}.`,
      ]);
    }
    const filter = new this();
    filter.#forwarded = statuses.map(String);
    return filter;
  }

  override catch(error: FeignError, host: ArgumentsHost): unknown {
    const forwarded = this.#isForwarded(error) ? error : undefined;
    const statusCode = forwarded?.status ?? statusOf(error);
    if (statusCode >= 500) this.#logger.error(error.message, error.stack);
    const body = forwarded ? asMessage(forwarded) : { statusCode, message: STATUS_CODES[statusCode] };
    if (host.getType() === 'rpc') return throwError(() => ({ ...body, status: 'error' }));
    if (host.getType() === 'ws')
      return host
        .switchToWs()
        .getClient<Partial<EventEmitter>>()
        .emit?.('exception', { ...body, status: 'error' });
    if (host.getType() !== 'http') throw new HttpException(body, statusCode);
    const reply = host.switchToHttp().getResponse<Reply>();
    if (forwarded) return relay(forwarded, reply);
    if (this.applicationRef ?? this.httpAdapterHost) return super.catch(new HttpException(body, statusCode), host);
    // It was made with `new` and no adapter.
    return reply.status(statusCode).send(body);
  }

  #isForwarded(error: FeignError): error is FeignResponseError {
    if (!(error instanceof FeignResponseError)) return false;
    return [String(error.status), `${String(error.status)[0]}xx`].some((name) => this.#forwarded.includes(name));
  }
}
