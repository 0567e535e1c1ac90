import { describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Inject } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { FeignClient, FeignExceptionFilter, FeignModule } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { listen } from '../support/apps.js';
import { type Handler, json, reply, serve } from '../support/server.js';

@FeignClient('shop')
class Shop extends Api {}

@Controller()
class Front {
  constructor(@Inject(Shop) private readonly shop: Shop) {}

  @Get()
  async showOrder(): Promise<unknown> {
    return await this.shop.get();
  }
}

describe.each(['Express', 'Fastify'])('the exception filter on %s', (platform) => {
  async function ask(handler: Handler, filter?: FeignExceptionFilter) {
    const defaultConfiguration = { url: (await serve(handler)).url, retry: { maxAttempts: 1 } };
    const { url, log } = await listen(
      {
        imports: [FeignModule.forRoot({ clients: [Shop], defaultConfiguration })],
        controllers: [Front],
        providers: filter ? [{ provide: APP_FILTER, useValue: filter }] : [],
      },
      platform === 'Fastify' ? new FastifyAdapter() : undefined,
    );
    const logged = jest.spyOn(log, 'error');
    const response = await fetch(url);
    return { status: response.status, headers: response.headers, text: await response.text(), logged };
  }

  it('logs an error with its stack', async () => {
    const { logged } = await ask(reply(500), new FeignExceptionFilter());
    expect(logged.mock.calls).toEqual([
      [expect.stringContaining('answered 500'), expect.stringContaining('Front.showOrder'), 'Feign'],
    ]);
  });

  it.each([
    ['no filter', undefined, 500],
    ['the plain filter', new FeignExceptionFilter(), 502],
    ['a filter for other statuses', FeignExceptionFilter.forwarding(404, '5xx'), 502],
  ])('keeps the reason from our caller with %s', async (_, filter, expected) => {
    const { status, text } = await ask(json({ message: 'row 7 is locked' }, 409), filter);
    expect([status, text.includes('locked')]).toEqual([expected, false]);
  });

  it.each([[429], ['4xx' as const]])('relays the status %s with its body, byte for byte', async (name) => {
    const body = '{"detail": "slow down", "id": 12345678901234567890}';
    const headers = { 'Content-Type': 'application/problem+json', 'Retry-After': '3', 'Set-Cookie': 'a=b' };
    const answer = await ask(reply(429, body, headers), FeignExceptionFilter.forwarding(name));
    expect([answer.status, answer.text, answer.logged.mock.calls]).toEqual([429, body, []]);
    expect(Object.keys(headers).map((each) => answer.headers.get(each))).toEqual([
      'application/problem+json',
      '3',
      null,
    ]);
  });

  it('relays a page so that its scripts cannot run', async () => {
    const page = reply(404, '<script>1</script>', { 'Content-Type': 'text/html' });
    const { headers } = await ask(page, FeignExceptionFilter.forwarding(404));
    expect(headers.get('content-security-policy')).toBe('sandbox');
  });
});

it.each([[[]], [[200]], [['4XX']]])('refuses to forward %j', (statuses) =>
  expect(() => FeignExceptionFilter.forwarding(...(statuses as never[]))).toThrow('takes statuses from 400 to 599'),
);
