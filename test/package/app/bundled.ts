// The entry point for bundlers and for compilers that take one file at a time.
import { NestFactory } from '@nestjs/core';
import { FeignError, FeignTimeoutError } from 'nestjs-feign';
import { AppModule, GreetingService } from './app.module.js';

async function main(): Promise<void> {
  for (const transport of ['axios', 'undici']) {
    process.env.FEIGN_CLIENT_CONFIG_USERS_TRANSPORT = transport;
    const app = await NestFactory.createApplicationContext(AppModule, { logger: false, abortOnError: false });
    const service = app.get(GreetingService);
    console.log(`${transport}: ${await service.greet('1')}; ${await service.greet('2')}`);
    await app.close();
  }
  const error: FeignError = new FeignTimeoutError('');
  if (error.name !== 'FeignTimeoutError') throw new Error(`An error is named ${error.name}`);
}

void main();
