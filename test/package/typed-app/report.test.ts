import { Test } from '@nestjs/testing';
import { AppModule } from './app.module.js';
import { OrdersClient } from './orders.client.js';
import { report } from './report.js';

it('gets values of the declared types', async () => {
  const app = await Test.createTestingModule({ imports: [AppModule] }).compile();
  await app.init();
  expect(await report(app.get(OrdersClient))).toBe(process.env.EXPECTED_REPORT);
  await app.close();
}, 60_000);
