import { Get } from '@nestjs/common';
import { FeignClient, remote } from 'nestjs-feign';

@FeignClient('quotes')
export abstract class QuotesClient {
  @Get('quotes')
  quote(): Promise<{ price: number }> {
    return remote();
  }
}
