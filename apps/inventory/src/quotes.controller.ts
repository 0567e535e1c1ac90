import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Get } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';

/** Works out a price for shipping. It has four workers of 100 ms, and queues all other requests. */
@Controller('quotes')
@ApiExcludeController()
export class QuotesController {
  readonly #workers = Array.from({ length: 4 }, () => Promise.resolve());

  @Get()
  async quote(): Promise<{ price: number }> {
    const work = this.#workers.shift()!.then(() => sleep(100));
    this.#workers.push(work);
    await work;
    return { price: 4.95 };
  }
}
