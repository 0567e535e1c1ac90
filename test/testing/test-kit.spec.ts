import { describe, expect, it } from '@jest/globals';
import { Body, Get, type MessageEvent, Param, Post, Sse } from '@nestjs/common';
import { FeignClient, FeignDecodeError, FeignTimeoutError, remote, Returns } from 'nestjs-feign';
import { FeignMock, FeignTestingModule } from 'nestjs-feign/testing';
import { lastValueFrom, Observable, toArray } from 'rxjs';
import { z } from 'zod';
import { startFeign } from '../support/apps.js';
import { OpenStore } from '../support/caching.js';
import { Users } from '../support/settings.js';

const User = z.object({ id: z.string(), name: z.string() });
type User = z.infer<typeof User>;

class UsersFallback {
  find = (id: string) => Promise.resolve({ id, name: 'Guest' });
}

@FeignClient({ name: 'users', url: '${USERS_URL}', path: 'users', fallback: UsersFallback })
class UsersClient {
  @Get(':id')
  @Returns(User)
  find(@Param('id') id: string): Promise<User> {
    return remote(id);
  }

  @Post()
  @Returns(User)
  create(@Body() user: { name: string }): Promise<User> {
    return remote(user);
  }

  @Sse('events')
  events(): Observable<MessageEvent> {
    return remote();
  }
}

async function mocked(users: object = {}) {
  const properties = {
    'feign.client.config.users': { 'retry.period': 1, ...users },
    'feign.discovery.eureka.url': '${EUREKA_URL}',
  };
  const defaultConfiguration = {
    requestInterceptors: [
      ({ headers }: { headers: { set(name: string, value: string): void } }) => headers.set('X-Tenant', 'acme'),
    ],
  };
  const { app } = await startFeign(
    { clients: [UsersClient], properties, defaultConfiguration },
    { imports: [FeignTestingModule] },
  );
  return { mock: app.get(FeignMock), users: app.get(UsersClient) };
}

describe('the test kit', () => {
  const ann = { id: '1', name: 'Ann' };

  it('needs no URL, and records requests as the interceptors left them', async () => {
    const { mock, users } = await mocked();
    mock.on(UsersClient, 'find').reply(ann);
    mock.on(UsersClient, 'create').reply(({ body }) => ({ id: '2', ...(body as { name: string }) }));
    expect([await users.find('a b'), await users.create({ name: 'Bo' })]).toEqual([ann, { id: '2', name: 'Bo' }]);
    expect(mock.requests(UsersClient, 'find')).toMatchObject([{ method: 'GET', url: 'http://users.test/users/a%20b' }]);
    expect(mock.requests().map(({ headers }) => headers.get('x-tenant'))).toEqual(['acme', 'acme']);
    mock.reset();
    expect(mock.requests(UsersClient)).toEqual([]);
  });

  it('really runs retries, fallbacks, timeouts and decoders', async () => {
    const { mock, users } = await mocked({ 'methods.create.timeout': 200 });
    mock.on(UsersClient, 'find').fail('ECONNRESET').times(1);
    mock.on(UsersClient, 'find').status(503).times(1);
    mock.on(UsersClient, 'find').reply(ann);
    expect([await users.find('1'), mock.requests().map(({ attempt }) => attempt)]).toEqual([ann, [1, 2, 3]]);
    mock.on(UsersClient, 'find').fail();
    expect(await users.find('1')).toEqual({ id: '1', name: 'Guest' });

    mock.on(UsersClient, 'create').delay(60_000);
    await expect(users.create(ann)).rejects.toThrow(FeignTimeoutError);
    mock.on(UsersClient, 'create').status(200, { id: 1 });
    await expect(users.create(ann)).rejects.toThrow(FeignDecodeError);
    mock.on(UsersClient, 'create').status(409, { taken: true });
    await expect(users.create(ann)).rejects.toMatchObject({ status: 409, body: { taken: true } });
  });

  it('fails a call that nothing stubs, with the list of stubs, even behind a fallback and again and again', async () => {
    const { mock, users } = await mocked({ 'circuit-breaker.volume-threshold': 1 });
    mock.on(UsersClient, 'create').status(409);
    for (let turn = 0; turn < 3; turn++) {
      await expect(users.find('1')).rejects.toThrow(
        "nothing stubs GET /users/1. Add mock.on(UsersClient, 'find'). Stubs: UsersClient#create (status 409).",
      );
    }
  });

  it('stubs events, and answers the token endpoint itself', async () => {
    const { mock, users } = await mocked({
      'auth.oauth2': { tokenUrl: 'https://issuer.test', clientId: 'a', clientSecret: 'b' },
    });
    const events = [
      { id: '1', data: { a: 1 } },
      { type: 'note', data: 'two\nlines' },
    ];
    mock.on(UsersClient, 'events').reply(events);
    expect(await lastValueFrom(users.events().pipe(toArray()))).toEqual(events);
    expect(mock.requests()[0]!.headers.get('authorization')).toBe('Bearer test-token');
  });

  it("serves no application another's mocked replies from a store that they share", async () => {
    const defaultConfiguration = { url: 'http://127.0.0.1:1', cache: { ttl: '1h', store: new OpenStore() } };
    for (const name of ['Ann', 'Bo']) {
      const { app } = await startFeign({ clients: [Users], defaultConfiguration }, { imports: [FeignTestingModule] });
      app.get(FeignMock).on(Users, 'get').reply({ name });
      expect(await app.get(Users).get()).toEqual({ name });
    }
  });
});

it("lets neither a retry nor the fallback hide a stub's own error", async () => {
  const { app } = await startFeign({ clients: [UsersClient] }, { imports: [FeignTestingModule] });
  app
    .get(FeignMock)
    .on(UsersClient, 'find')
    .reply(() => Promise.reject(new Error('an assertion')));
  await expect(app.get(UsersClient).find('1')).rejects.toThrow('its stub failed: an assertion');
  expect(app.get(FeignMock).requests()).toHaveLength(1);
});
