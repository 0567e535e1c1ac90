import { Get, Param } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FeignClient, FeignModule, remote } from 'nestjs-feign';
import { finish } from './finish.js';

@FeignClient('bench')
abstract class Items {
  @Get('items/:id?fields=name')
  find(@Param('id') id: string): Promise<{ id: number }> {
    return remote(id);
  }
}

const app = await NestFactory.createApplicationContext(FeignModule.forRoot(), { logger: ['error'] });
finish(await app.get(Items).find('42'));
