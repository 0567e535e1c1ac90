import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module } from '@nestjs/common';
import { FeignClient, FeignModule } from 'nestjs-feign';
import { FeignMock, FeignTestingModule } from 'nestjs-feign/testing';
import { Api } from '../support/api.js';
import { startError, startFeign } from '../support/apps.js';
import { reply, serve } from '../support/server.js';

@FeignClient({ name: 'pets', path: '/v2', headers: 'X-Own: 1', configuration: { retry: { maxAttempts: 1 } } })
class Pets extends Api {}

class PetsFallback {
  constructor(@Inject('ANSWER') private readonly answer: string) {}

  get(): Promise<string> {
    return Promise.resolve(this.answer);
  }
}

const providers = [{ provide: 'ANSWER', useValue: 'from the fallback' }];

describe('overrides', () => {
  it("add a fallback, providers, headers and settings to the class's own, in this application alone", async () => {
    const server = await serve(reply(503));
    const override = { url: server.url, fallback: PetsFallback, providers, headers: 'X-More: 2', qualifier: 'mine' };
    const { app, context, log } = await startFeign({
      clients: [Pets],
      overrides: [{ client: Pets, ...override, configuration: { timeout: '9s' } }],
    });
    expect([await app.get(Pets).get(), app.get('mine'), log.warnings]).toEqual([
      'from the fallback',
      expect.any(Pets),
      [expect.stringContaining('Pets#get: using the fallback')],
    ]);
    expect(server.requests).toMatchObject([{ url: '/v2/items', headers: { 'x-own': '1', 'x-more': '2' } }]);
    expect(context.describe('pets').settings.timeout!.value).toBe(9000);
    await context.refresh();
    expect(await (await context.create(Pets)).get()).toBe('from the fallback');
    expect(await startError(startFeign({ clients: [Pets] }))).toContain('it has no URL');
  });

  it('hold for a client of forFeature, and under the test kit', async () => {
    @Injectable()
    class Shop {
      constructor(@Inject(Pets) readonly pets: Pets) {}
    }
    @Module({ imports: [FeignModule.forFeature([Pets])], providers: [Shop] })
    class ShopModule {}
    const { app } = await startFeign(
      { clients: [], overrides: [{ client: Pets, fallback: PetsFallback, providers }] },
      { imports: [ShopModule, FeignTestingModule] },
    );
    app.get(FeignMock).on(Pets, 'get').status(500);
    expect([await app.get(Shop).pets.get(), app.get(FeignMock).requests(Pets).length]).toEqual([
      'from the fallback',
      1,
    ]);
    expect(app.get(Shop).pets).toBe(app.get(Pets));
  });

  it.each([
    [[{ client: Pets, name: 'other' }], "overrides[0]: 'name' cannot be overridden"],
    [[{ client: Pets }, { client: Pets }], 'Pets is overridden twice'],
    [[{ client: PetsFallback }], 'PetsFallback is not a @FeignClient class'],
    [[{ client: Pets, timeout: 1 }], 'write configuration: { timeout }'],
  ])('are checked: %#', async (overrides, problem) => {
    expect(await startError(startFeign({ clients: [], overrides }))).toContain(problem);
  });

  it("are named in the warning for a subclass that loses its parent's path", async () => {
    @FeignClient({ name: 'mine', url: 'http://127.0.0.1:1' })
    class Mine extends Pets {}
    @FeignClient({ name: 'whole', url: 'http://127.0.0.1:1/v2', configuration: {} })
    class Whole extends Pets {}
    expect((await startFeign({ clients: [Mine, Whole] })).log.warnings).toEqual([
      expect.stringMatching(/^Mine extends Pets, but does not inherit its path and configuration.*overrides/),
    ]);
  });
});
