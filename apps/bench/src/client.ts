import { get, type IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { Body, type DynamicModule, Get, Param, Post, Query } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { type ClientSettings, FeignClient, FeignModule, FeignStream, remote, Returns, Stream } from 'nestjs-feign';
import { FeignDashboardModule } from 'nestjs-feign/dashboard';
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

function rootModule(type: abstract new () => object, settings: ClientSettings): DynamicModule {
  const defaultConfiguration = { circuitBreaker: { enabled: true }, ...settings };
  return FeignModule.forRoot({ clients: [type], configFiles: false, defaultConfiguration });
}

/** The client as Nest injects it, with the breaker on. */
export async function injectClient(settings: ClientSettings): Promise<BenchClient> {
  return (await NestFactory.createApplicationContext(rootModule(BenchClient, settings), { logger: ['error'] })).get(
    BenchClient,
  );
}

/** An application with the dashboard. `look` asks what its page asks each second. */
export async function startWithDashboard(type: abstract new () => object, settings: ClientSettings) {
  const imports = [rootModule(type, settings), FeignDashboardModule.register({ guards: 'none' })];
  const app = await NestFactory.create({ module: class Watched {}, imports }, { logger: ['error'] });
  await app.listen(0, '127.0.0.1');
  const overview = `${await app.getUrl()}/feign/overview`;
  return { app, look: async () => text(await new Promise<IncomingMessage>((resolve) => get(overview, resolve))) };
}
