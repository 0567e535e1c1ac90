import { Body, Get, Param, Post, Query } from '@nestjs/common';
import { FeignClient, remote, Returns } from 'nestjs-feign';
import { z } from 'zod';

const Order = z.object({ id: z.number(), status: z.enum(['open', 'paid']) });

@FeignClient({ name: 'orders', url: 'https://orders.invalid/v1' })
export abstract class OrdersClient {
  @Get('orders')
  list(@Query('limit') limit?: number, @Query() filter?: { city?: string }): Promise<{ id: number }[]> {
    return remote(limit, filter);
  }

  @Get('orders/summary')
  summary(): Promise<{ count: number }> {
    return remote();
  }

  @Get('orders/:id')
  @Returns(Order)
  find(@Param('id') id: number): Promise<z.infer<typeof Order>> {
    return remote(id);
  }

  @Post('orders')
  create(@Body() order: { city: string }): Promise<void> {
    return remote(order);
  }

  @Post('notes')
  note(@Body('note') note: string): Promise<void> {
    return remote(note);
  }
}
