import { Get } from '@nestjs/common';
import { remote, Typed } from 'nestjs-feign';
import { TypedOrdersTypes } from './orders.client.feign.js';
import type { Order } from './orders.js';

@Typed(TypedOrdersTypes)
export class TypedOrders {
  @Get()
  list(): Promise<Order[]> {
    return remote();
  }

  @Get()
  text(): Promise<string> {
    return remote();
  }
}
