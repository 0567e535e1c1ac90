import { Get } from '@nestjs/common';
import { FeignClient, remote, Typed } from 'nestjs-feign';
import { QuotesClientTypes } from './quotes.client.feign.js';

@FeignClient('quotes')
@Typed(QuotesClientTypes)
export abstract class QuotesClient {
  @Get('quotes')
  quote(): Promise<{ price: number }> {
    return remote();
  }
}
