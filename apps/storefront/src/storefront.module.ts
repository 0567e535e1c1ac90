import { Module } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { FeignExceptionFilter, FeignModule } from 'nestjs-feign';
import { FeignDashboardModule } from 'nestjs-feign/dashboard';
import { MetricsController } from './metrics.controller.js';
import { StorefrontController } from './storefront.controller.js';

@Module({
  imports: [
    FeignModule.forRoot(),
    // The demo listens on loopback alone. A real application lists its guards here.
    FeignDashboardModule.register({ path: 'feign', guards: 'none', allowChanges: true }),
  ],
  controllers: [StorefrontController, MetricsController],
  providers: [{ provide: APP_FILTER, useClass: FeignExceptionFilter }],
})
export class StorefrontModule {}
