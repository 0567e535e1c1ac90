import type { DynamicModule, INestApplication, Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';

/** A Nest application on a free port, which it gets again when it is restarted. */
export class Service {
  app!: INestApplication;
  url = 'http://127.0.0.1:0';

  constructor(
    private readonly module: Type | DynamicModule,
    private readonly setUp?: (app: INestApplication) => void,
  ) {}

  async start(): Promise<this> {
    this.app = await NestFactory.create(this.module, { logger: ['warn', 'error'], forceCloseConnections: true });
    this.setUp?.(this.app);
    await this.app.listen(new URL(this.url).port, '127.0.0.1');
    this.url = await this.app.getUrl();
    return this;
  }

  stop(): Promise<void> {
    return this.app.close();
  }
}
