import type { EventEmitter } from 'node:events';
import { STATUS_CODES } from 'node:http';
import { type ArgumentsHost, Catch, HttpException, Logger } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import { throwError } from 'rxjs';
import {
  FeignConfigError,
  FeignEncodeError,
  FeignError,
  FeignRejectedError,
  FeignTimeoutError,
} from '../http/errors.js';

function statusOf(error: FeignError): number {
  if (error instanceof FeignTimeoutError) return 504;
  if (error instanceof FeignRejectedError) return 503;
  return error instanceof FeignEncodeError || error instanceof FeignConfigError ? 500 : 502;
}

/**
 * Answers a failed call with 504 (a timeout), 503 (a rejection), 500 (a mistake of this application) or else 502.
 * The cause is logged; the other service's status, body and address are never relayed.
 */
@Catch(FeignError)
export class FeignExceptionFilter extends BaseExceptionFilter {
  readonly #logger = new Logger('Feign');

  override catch(error: FeignError, host: ArgumentsHost): unknown {
    const statusCode = statusOf(error);
    const body = { statusCode, message: STATUS_CODES[statusCode] };
    this.#logger.error(error.message);
    if (host.getType() === 'rpc') return throwError(() => ({ status: 'error', ...body }));
    if (host.getType() === 'ws')
      return host
        .switchToWs()
        .getClient<Partial<EventEmitter>>()
        .emit?.('exception', { status: 'error', ...body });
    if (host.getType() !== 'http') throw new HttpException(body, statusCode);
    if (this.applicationRef ?? this.httpAdapterHost) return super.catch(new HttpException(body, statusCode), host);
    // Made with `new` and no adapter. Express and Fastify both have these two methods.
    return host
      .switchToHttp()
      .getResponse<{ status(code: number): { send(body: object): void } }>()
      .status(statusCode)
      .send(body);
  }
}
