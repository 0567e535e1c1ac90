// This enters the import cycle at the DTOs, and the spec enters it at the client.
import { report } from './report.js';
import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';
import { OrdersClient } from './orders.client.js';

async function bootstrap(): Promise<void> {
  const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'] });
  await app.listen(0, '127.0.0.1');
  console.log(await report(app.get(OrdersClient)));
  if (!process.env.KEEP_RUNNING) await app.close();
}

void bootstrap();
