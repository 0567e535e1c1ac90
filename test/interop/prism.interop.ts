import type { FeignRequest } from 'nestjs-feign';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { SHOP_CALLS } from '../openapi/shop-calls.js';
import { ShopClient } from '../openapi/shop/index.js';
import { build, TRANSPORTS } from '../support/clients.js';
import { daemon, freePort } from './daemon.js';

let url: string;
let stop: () => Promise<void>;

beforeAll(async () => {
  const port = await freePort();
  const prism = ['node_modules/@stoplight/prism-cli/dist/index.js', 'mock', 'test/openapi/shop.yaml'];
  stop = await daemon(process.execPath, [...prism, '--host', '127.0.0.1', '--port', String(port)], port);
  url = `http://127.0.0.1:${port}`;
});
afterAll(() => stop());

describe.each(TRANSPORTS)('Prism, with a generated client on %s,', (transport) => {
  // Prism crashes on a plain comma in a path, so those are tested at the wire.
  const requestInterceptors = [
    { apply: (request: FeignRequest) => void (request.path = request.path.replaceAll(',', '%2C')) },
  ];
  // Prism's made-up replies are not the subject.
  const shop = () =>
    build(ShopClient, {
      url,
      transport,
      requestInterceptors,
      responseType: 'none',
      auth: { apiKey: { name: 'X-Key', value: 'k' } },
    });

  it.each(Object.entries(SHOP_CALLS))('accepts %s', async (_, call) => {
    await expect(call(shop())).resolves.toBeUndefined();
  });

  it('refuses a wrong request', async () => {
    const color = { r: 1, g: 2 };
    await expect(shop().simple(5, ['x' as never], color, color)).rejects.toMatchObject({ status: 422 });
  });
});
