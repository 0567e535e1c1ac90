import { Get } from '@nestjs/common';
import { FeignClient, remote } from 'nestjs-feign';
import type { Observable } from 'rxjs';
import type { Order } from './order.js';

/** The generated file imports this class, and this file imports the generated one. */
export class Receipt {
  issuedAt: Date;

  year(): number {
    return this.issuedAt.getUTCFullYear();
  }
}

@FeignClient({ name: 'orders', url: '${ORDERS_URL}' })
export abstract class OrdersClient {
  @Get('order')
  find(): Promise<Order> {
    return remote();
  }

  @Get('is-open')
  isOpen(): Promise<boolean> {
    return remote();
  }

  @Get('receipt')
  receipt(): Observable<Receipt> {
    return remote();
  }
}
