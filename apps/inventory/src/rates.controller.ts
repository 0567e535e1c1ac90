import type { ServerResponse } from 'node:http';
import { Controller, Get, HttpException, HttpStatus, Res } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';

const QUOTA = 20;
const WINDOW_MS = 1000;

/** Gives an exchange rate. It accepts 20 requests a second, and answers all others with a 429. */
@Controller('rates')
@ApiExcludeController()
export class RatesController {
  /** How many requests have got a 429. */
  refusals = 0;
  #windowEndsAt = 0;
  #remaining = 0;

  @Get()
  rate(@Res({ passthrough: true }) response: ServerResponse): { rate: number } {
    if (performance.now() >= this.#windowEndsAt) {
      this.#windowEndsAt = performance.now() + WINDOW_MS;
      this.#remaining = QUOTA;
    }
    if (this.#remaining === 0) {
      this.refusals++;
      response.setHeader('Retry-After', WINDOW_MS / 1000);
      throw new HttpException('The quota is used up', HttpStatus.TOO_MANY_REQUESTS);
    }

    this.#remaining--;
    return { rate: 1.08 };
  }
}
