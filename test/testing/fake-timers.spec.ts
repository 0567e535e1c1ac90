import { expect, it, jest } from '@jest/globals';
import { FeignClient } from 'nestjs-feign';
import { FeignMock, FeignTestingModule } from 'nestjs-feign/testing';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';

@FeignClient({
  name: 'users',
  configuration: { circuitBreaker: { enabled: true }, retry: { period: '1s' }, timeout: '1m' },
})
class Users extends Api {}

it('lets fake timers run out, with the breaker on', async () => {
  const { app, context } = await startFeign({ clients: [Users] }, { imports: [FeignTestingModule] });
  const mock = app.get(FeignMock);
  mock.on(Users, 'get').status(503).times(2);
  mock.on(Users, 'get').reply('ok').delay(20_000);
  jest.useFakeTimers();
  afterTest(() => jest.useRealTimers());

  const call = app.get(Users).get();
  await jest.runAllTimersAsync();
  expect([await call, mock.requests().length, context.circuits()[0]!.calls]).toEqual(['ok', 3, 1]);
  jest.advanceTimersByTime(11_000);
  expect(context.circuits()[0]!.calls).toBe(0);
});
