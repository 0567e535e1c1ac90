import { Controller, Get, Headers, type INestApplication, Module, Param, Query } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { QuotesController } from './quotes.controller.js';
import { RatesController } from './rates.controller.js';
import { WarehousesController } from './warehouses.controller.js';

@Controller('stock')
class InventoryController {
  @Get(':sku')
  stock(@Param('sku') sku: string, @Query('warehouse') warehouse: string, @Headers('x-caller') caller?: string) {
    return { sku, available: 12, warehouse, askedBy: caller };
  }
}

@Module({ controllers: [InventoryController, QuotesController, RatesController, WarehousesController] })
export class InventoryModule {}

/** Publishes the service's description at `/api-json`. */
export function publishDescription(app: INestApplication): void {
  const about = new DocumentBuilder().setTitle('Inventory').build();
  SwaggerModule.setup('api', app, SwaggerModule.createDocument(app, about), { ui: false });
}
