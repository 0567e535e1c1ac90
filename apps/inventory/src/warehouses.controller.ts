import { Controller, Get, Header, Query } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiProperty } from '@nestjs/swagger';

class Warehouse {
  @ApiProperty()
  name!: string;

  @ApiProperty()
  country!: string;
}

const WAREHOUSES = [
  { name: 'rotterdam', country: 'NL' },
  { name: 'main', country: 'DE' },
];

@Controller('warehouses')
export class WarehousesController {
  @Get()
  @Header('Cache-Control', 'max-age=0')
  @ApiOperation({ operationId: 'listWarehouses', summary: 'Lists the warehouses of a country.' })
  @ApiOkResponse({ type: [Warehouse] })
  list(@Query('country') country: string): Warehouse[] {
    return WAREHOUSES.filter((each) => each.country === country);
  }
}
