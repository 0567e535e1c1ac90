import { Module } from '@nestjs/common';
import { FeignModule } from 'nestjs-feign';
import './orders.client.js';

@Module({ imports: [FeignModule.forRoot()] })
export class AppModule {}
