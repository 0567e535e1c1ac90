import { Get, Injectable, Param } from '@nestjs/common';
import { FeignClient, remote, Typed } from 'nestjs-feign';
import type {
  ClientSettings,
  FallbackFactory,
  FeignConfiguration,
  FeignRequest,
  RequestInterceptor,
} from 'nestjs-feign';
import { InventoryClientTypes } from './inventory.client.feign.js';

export interface Stock {
  sku: string;
  /** Null while the inventory cannot be asked. */
  available: number | null;
  warehouse?: string;
  askedBy?: string;
  unavailableBecause?: string;
}

@Injectable()
class CallerInterceptor implements RequestInterceptor {
  apply(request: FeignRequest): void {
    request.headers.set('X-Caller', 'storefront');
  }
}

@Injectable()
class InventoryConfiguration implements FeignConfiguration {
  configure(): ClientSettings {
    return { requestInterceptors: [CallerInterceptor], defaultQueryParameters: { warehouse: 'main' } };
  }
}

@Injectable()
class InventoryFallbackFactory implements FallbackFactory<InventoryClient> {
  create(cause: Error): Partial<InventoryClient> {
    return { stock: (sku) => Promise.resolve({ sku, available: null, unavailableBecause: cause.name }) };
  }
}

@FeignClient({ name: 'inventory', configuration: InventoryConfiguration, fallbackFactory: InventoryFallbackFactory })
@Typed(InventoryClientTypes)
export abstract class InventoryClient {
  @Get('stock/:sku')
  stock(@Param('sku') sku: string): Promise<Stock> {
    return remote(sku);
  }
}
