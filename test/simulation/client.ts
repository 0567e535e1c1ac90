import { Get, Headers, Param, Post } from '@nestjs/common';
import { FeignClient, FeignStream, MethodSettings, Paged, remote, Stream } from 'nestjs-feign';

/** A result, an event or an item of a page. It names the request that it answers. */
export interface Element {
  readonly item: string;
  readonly user: string;
  /** Its position in a stream or in a list of pages, from 0. */
  readonly index: number;
}

/** Each call names itself in `x-call`, so that the checks know whose request the service has received. */
@FeignClient('shop')
export abstract class ShopClient {
  @Get('items/:item')
  find(@Param('item') item: string, @Headers('x-call') callId: string): Promise<Element> {
    return remote(item, callId);
  }

  @Post('orders/:item')
  create(@Param('item') item: string, @Headers('x-call') callId: string): Promise<Element> {
    return remote(item, callId);
  }

  @Post('payments/:item')
  @MethodSettings({ idempotencyKey: true })
  createWithKey(@Param('item') item: string, @Headers('x-call') callId: string): Promise<Element> {
    return remote(item, callId);
  }

  @Get('events/:item')
  @Stream()
  @MethodSettings({ stream: { resume: true } })
  watch(@Param('item') item: string, @Headers('x-call') callId: string): FeignStream<Element> {
    return remote(item, callId);
  }

  @Post('events/:item')
  @Stream()
  @MethodSettings({ stream: { resume: true }, idempotencyKey: true })
  watchWithKey(@Param('item') item: string, @Headers('x-call') callId: string): FeignStream<Element> {
    return remote(item, callId);
  }

  @Get('pages/:item')
  @Paged()
  list(@Param('item') item: string, @Headers('x-call') callId: string): FeignStream<Element> {
    return remote(item, callId);
  }
}

export type Method = keyof ShopClient;

/** How many elements a whole response of each method has. A page has one. */
export const ELEMENT_COUNTS: Readonly<Record<Method, number>> = {
  find: 1,
  create: 1,
  createWithKey: 1,
  watch: 4,
  watchWithKey: 4,
  list: 3,
};

export function isEventStream(method: Method): boolean {
  return method === 'watch' || method === 'watchWithKey';
}
