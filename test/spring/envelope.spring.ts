import { Readable } from 'node:stream';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { type ClientSettings, FeignEnvelopeError, type RawResponse, remote, Returns } from 'nestjs-feign';
import { GetMapping, PathVariable, PostMapping } from 'nestjs-feign/spring';
import { build, failure, TRANSPORTS } from '../support/clients.js';
import { type Server, startShop } from './jvm.js';

abstract class StockClient {
  @GetMapping('/stock/{id}')
  find(@PathVariable('id') id: string): Promise<{ id: string; count: number }> {
    return remote(id);
  }

  @GetMapping('/stock/report')
  @Returns(Readable)
  report(): Promise<Readable> {
    return remote();
  }

  @PostMapping('/stock/outage/{isDown}')
  setOutage(@PathVariable('isDown') isDown: boolean): Promise<void> {
    return remote(isDown);
  }
}

class UnknownProduct extends Error {}

let shop: Server;
beforeAll(async () => {
  shop = await startShop({ 'shop.envelope': true });
});
afterAll(() => shop.kill());

describe.each(TRANSPORTS)('a Spring service with an envelope, on %s', (transport) => {
  function client(settings: ClientSettings = {}, fallback?: (cause: Error) => object): StockClient {
    const envelope = { success: [0], outage: [503] };
    return build(StockClient, { url: shop.url, transport, preset: 'spring', envelope, ...settings }, fallback);
  }

  it('gives its data, with a Long exact', async () => {
    expect(await client().find('9007199254740993')).toEqual({ id: '9007199254740993', count: 3 });
  });

  it('gives its errors, also in place of a download', async () => {
    const errors = [await failure(client().find('0')), await failure(client().report())];
    expect(errors[0]).toBeInstanceOf(FeignEnvelopeError);
    expect(errors).toMatchObject([
      { status: 200, code: 1001, message: expect.stringContaining('No such product') },
      { status: 200, code: 1001, message: expect.stringContaining('No report yet') },
    ]);
  });

  it('gives the error class that an error decoder chooses', async () => {
    const decode = (_: string, response: RawResponse) =>
      (JSON.parse(response.text()) as { code: number }).code === 1001 ? new UnknownProduct() : undefined;
    expect(await failure(client({ errorDecoder: { decode } }).find('0'))).toBeInstanceOf(UnknownProduct);
  });

  it('falls back in an outage, and not for a business error', async () => {
    const stock = client({ fallbackOn: 'outage' }, (cause) => ({ find: () => cause }));
    expect(await failure(stock.find('0'))).toMatchObject({ code: 1001 });
    await stock.setOutage(true);
    expect(await stock.find('1')).toMatchObject({ code: 503, attempts: 3 });
    await stock.setOutage(false);
    expect(await stock.find('1')).toMatchObject({ count: 3 });
  });
});
