import { describe, expect, it } from '@jest/globals';
import { Feign, FeignClient, type FeignRequest } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { Lines, startupError } from '../support/clients.js';
import { inTurn, json, serve } from '../support/server.js';

describe('Feign.builder()', () => {
  it('has shorthands for components', async () => {
    const server = await serve(inTurn(json('reply'), json({}, 400)));
    const client = Feign.builder()
      .encoder({ encode: (value) => `<${String(value)}>` })
      .decoder({ decode: (response) => response.text() })
      .errorDecoder({ decode: (key) => new RangeError(key) })
      .requestInterceptor((request) => void (request.url = `${server.url}/moved?a=1`))
      .responseInterceptor((response) => ({ ...response, body: response.text().toUpperCase() }))
      .target(Api, new URL(server.url));
    afterTest(() => Feign.close(client));
    expect(await client.post('a')).toBe('"REPLY"');
    expect(server.last).toMatchObject({ url: '/moved?a=1', text: '<a>' });
    await expect(client.get()).rejects.toThrow(RangeError);
  });

  it("honours the decorator's configuration and fallback, and the URL that it is given", async () => {
    class Marker {
      apply = ({ headers }: FeignRequest) => headers.set('X-Marked', 'yes');
    }
    class Configuration {
      configure = () => ({ requestInterceptors: [Marker], logger: new Lines() });
    }
    class Fallback {
      get = () => Promise.resolve('fallback');
    }
    @FeignClient({ url: '${NOT_SET}', path: 'v1', configuration: Configuration, fallback: Fallback })
    class Declared extends Api {}

    const server = await serve(json({}, 500));
    const client = Feign.builder().target(Declared, server.url);
    afterTest(() => Feign.close(client));
    expect(await client.get()).toBe('fallback');
    expect(server.last).toMatchObject({ url: '/v1/items', headers: { 'x-marked': 'yes' } });
  });

  it('refuses what needs a container', () => {
    class Needy {
      constructor(readonly dependency: object) {}

      apply(): void {}
    }
    @FeignClient({
      configuration: class {
        configure = () => Promise.resolve({});
      },
    })
    class Async extends Api {}
    expect(startupError(Api, { requestInterceptors: [Needy] })).toContain('only FeignModule can inject');
    expect(startupError(Async)).toContain('only FeignModule can wait');
    expect(startupError(Needy as never)).toContain('its constructor has parameters');
  });
});
