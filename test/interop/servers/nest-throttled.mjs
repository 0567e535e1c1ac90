// A Nest application behind @nestjs/throttler. It sends its URL to the parent process once it listens.
import { Controller, Module, Post } from '@nestjs/common';
import { APP_GUARD, NestFactory } from '@nestjs/core';
import { ThrottlerGuard, ThrottlerModule } from '@nestjs/throttler';

const throttler = JSON.parse(process.argv[2]);

class ItemsController {
  #count = 0;

  /** Returns how many requests have been carried out. */
  create() {
    this.#count++;
    return { count: this.#count };
  }
}
const { prototype } = ItemsController;
Post()(prototype, 'create', Object.getOwnPropertyDescriptor(prototype, 'create'));
Controller('items')(ItemsController);

class AppModule {}
Module({
  imports: [ThrottlerModule.forRoot([throttler])],
  controllers: [ItemsController],
  providers: [{ provide: APP_GUARD, useClass: ThrottlerGuard }],
})(AppModule);

const app = await NestFactory.create(AppModule, { logger: false });
await app.listen(0, '127.0.0.1');
process.send(await app.getUrl());
