import { HttpModule, HttpService } from '@nestjs/axios';
import { NestFactory } from '@nestjs/core';
import { firstValueFrom } from 'rxjs';
import { finish } from './finish.js';

const app = await NestFactory.createApplicationContext(HttpModule, { logger: ['error'] });
const url = `${process.env.BENCH_URL}/items/42?fields=name`;
finish((await firstValueFrom(app.get(HttpService).get<{ id: number }>(url))).data);
