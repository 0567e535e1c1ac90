import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { Controller, Get, Inject } from '@nestjs/common';
import { decodeJwt } from 'jose';
import { FeignExceptionFilter, FeignModule } from 'nestjs-feign';
import { listen } from '../support/apps.js';
import { TRANSPORTS } from '../support/clients.js';
import { serve } from '../support/server.js';
import { Orders } from '../support/settings.js';
import { type Server, startIssuer } from './jvm.js';

let issuer: Server;
beforeAll(async () => void (issuer = await startIssuer()));
afterAll(() => issuer.kill());

/** The server trades only a token that it has issued to a user, so this logs in by its form and the code flow. */
async function logIn(): Promise<string> {
  let cookie = '';
  async function visit(path: string, form?: Record<string, string>, more = {}): Promise<Response> {
    const request = form && { method: 'POST', body: new URLSearchParams(form) };
    const response = await fetch(issuer.url + path, { ...request, redirect: 'manual', headers: { cookie, ...more } });
    cookie = response.headers.get('set-cookie')?.split(';')[0] ?? cookie;
    return response;
  }
  const [, _csrf = ''] = /name="_csrf"[^>]*value="([^"]+)"/.exec(await (await visit('/login')).text())!;
  await visit('/login', { username: 'ann', password: 'secret', _csrf });
  const back = await visit('/oauth2/authorize?response_type=code&client_id=web&scope=orders');
  const code = new URL(back.headers.get('location')!).searchParams.get('code')!;
  const granted = await visit(
    '/oauth2/token',
    { grant_type: 'authorization_code', code },
    { authorization: `Basic ${btoa('web:web-secret')}` },
  );
  return ((await granted.json()) as { access_token: string }).access_token;
}

@Controller()
class Relay {
  constructor(@Inject(Orders) private readonly orders: Orders) {}

  @Get()
  relay(): Promise<unknown> {
    return this.orders.get();
  }
}

it.each(TRANSPORTS)("trades an incoming user's token at Spring Authorization Server, on %s", async (transport) => {
  const service = await serve();
  const oauth2 = {
    issuer: issuer.url,
    clientId: 'orders',
    clientSecret: 'orders-secret',
    grant: 'token-exchange',
    scopes: ['stock'],
  } as const;
  const feign = FeignModule.forRoot({
    clients: [Orders],
    defaultConfiguration: { transport, url: service.url, auth: { oauth2 } },
  });
  const { url, log } = await listen({ imports: [feign], controllers: [Relay] }, undefined, (app) =>
    app.useGlobalFilters(new FeignExceptionFilter()),
  );
  const statusFor = async (token: string) =>
    (await fetch(url, { headers: { authorization: `Bearer ${token}` } })).status;

  expect([await statusFor('forged'), await statusFor(await logIn())]).toEqual([502, 200]);
  expect(
    service.requests.map(({ headers }) => decodeJwt(headers.authorization!.slice('Bearer '.length))),
  ).toMatchObject([{ sub: 'ann', scope: ['stock'] }]);
  expect(log.warnings[0]).toContain('answered 400 (invalid_grant)');
});
