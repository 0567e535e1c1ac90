import { Controller, Get, Header } from '@nestjs/common';
import { registerFeignMetrics } from 'nestjs-feign/prometheus';
import { register } from 'prom-client';

@Controller('metrics')
export class MetricsController {
  constructor() {
    registerFeignMetrics();
  }

  @Get()
  @Header('Content-Type', register.contentType)
  metrics(): Promise<string> {
    return register.metrics();
  }
}
