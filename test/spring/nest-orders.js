import { Controller, Module, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FeignModule } from 'nestjs-feign';
import { FeignRegistrationModule } from 'nestjs-feign/cloud';

// A Nest service that registers as its environment says, and answers each order with its process id.
class Orders {
  place() {
    return String(process.pid);
  }
}
Controller('orders')(Orders);
Post()(Orders.prototype, 'place', Object.getOwnPropertyDescriptor(Orders.prototype, 'place'));

class AppModule {}
Module({
  imports: [FeignModule.forRoot({ configFiles: false }), FeignRegistrationModule.register({ name: 'nest-orders' })],
  controllers: [Orders],
})(AppModule);

const app = await NestFactory.create(AppModule, { logger: ['warn', 'error'] });
await app.enableShutdownHooks().listen(0, '127.0.0.1');
process.stdin.on('end', () => process.exit()).resume();
