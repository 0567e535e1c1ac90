import { Controller, Get, Param } from '@nestjs/common';
import type { User } from '../../users/src/users.api.js';
import { InventoryClient, type Stock } from './inventory.client.js';
import { QuotesClient } from './quotes.client.js';
import { UsersClient } from './users.client.js';
import { type Warehouse, WarehousesClient } from './warehouses/index.js';

export interface ProductPage {
  user: User;
  stock: Stock;
}

@Controller()
export class StorefrontController {
  constructor(
    private readonly users: UsersClient,
    private readonly inventory: InventoryClient,
    private readonly warehouses: WarehousesClient,
    private readonly quotes: QuotesClient,
  ) {}

  @Get('shipping')
  shipping(): Promise<{ price: number }> {
    return this.quotes.quote();
  }

  @Get('pickup/:country')
  pickup(@Param('country') country: string): Promise<Warehouse[]> {
    return this.warehouses.listWarehouses({ country });
  }

  @Get('users/:id/products/:sku')
  async page(@Param('id') id: string, @Param('sku') sku: string): Promise<ProductPage> {
    const [user, stock] = await Promise.all([this.users.find(id), this.inventory.stock(sku)]);
    return { user, stock };
  }
}
