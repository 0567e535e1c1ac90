import { Readable } from 'node:stream';
import { Body, Get, Param, Post, Query } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { type ClientSettings, FeignClient, FeignModule, FeignStream, remote, Returns, Stream } from 'nestjs-feign';
import type { Item } from './payloads.js';

@FeignClient('bench')
export abstract class BenchClient {
  @Get('items/:id')
  find(@Param('id') id: string, @Query('fields') fields: string): Promise<Item> {
    return remote(id, fields);
  }

  @Post('items')
  create(@Body() body: object): Promise<{ received: number }> {
    return remote(body);
  }

  @Get('items')
  list(): Promise<Item[]> {
    return remote();
  }

  @Get('lines/:bytes')
  @Returns(Readable)
  download(@Param('bytes') bytes: number): Promise<Readable> {
    return remote(bytes);
  }

  @Get('lines/:bytes')
  @Stream()
  lines(@Param('bytes') bytes: number): FeignStream<{ text: string }> {
    return remote(bytes);
  }
}

export type TransportName = 'axios' | 'undici';

/** The client as Nest injects it, with the breaker on. */
export async function injectClient(settings: ClientSettings): Promise<BenchClient> {
  const defaultConfiguration = { circuitBreaker: { enabled: true }, ...settings };
  const root = FeignModule.forRoot({ clients: [BenchClient], configFiles: false, defaultConfiguration });
  return (await NestFactory.createApplicationContext(root, { logger: ['error'] })).get(BenchClient);
}
