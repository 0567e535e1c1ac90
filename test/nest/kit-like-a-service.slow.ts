import { describe, expect, it } from '@jest/globals';
import { Get, Post, Query } from '@nestjs/common';
import {
  BaseUrl,
  type ClientSettings,
  FeignClient,
  FeignStream,
  Paged,
  Part,
  remote,
  type FeignHeaders,
} from 'nestjs-feign';
import { GraphqlQuery } from 'nestjs-feign/graphql';
import { FeignMock, FeignTestingModule } from 'nestjs-feign/testing';
import { XmlDecoder } from 'nestjs-feign/xml';
import { Api } from '../support/api.js';
import { startFeign, workIn } from '../support/apps.js';
import { collect, connect, failure, TRANSPORTS } from '../support/clients.js';
import { reply } from '../support/server.js';

@FeignClient('shop')
class Shop extends Api {
  @Get()
  at(@BaseUrl() url: string): Promise<string> {
    return remote(url);
  }

  @Post()
  upload(@Part('títle') title: string, @Part('meta') meta: object, @Part('files') files: File[]): Promise<void> {
    return remote(title, meta, files);
  }

  @Get()
  @Paged<{ after?: string }>({ items: 'rows', in: 'header', next: ({ body }) => ({ after: body.after }) })
  search(@Query('q') text: string): FeignStream<number> {
    return remote(text);
  }

  @Get()
  @Paged()
  all(): FeignStream<number> {
    return remote();
  }

  @GraphqlQuery('query ($after: ID) { rows(after: $after) { nodes after } }')
  @Paged<{ after?: string }>({ items: 'nodes', in: 'body', next: ({ body }) => ({ after: body.after }) })
  rows(): FeignStream<number> {
    return remote();
  }
}

describe.each(TRANSPORTS)('the test kit, for a client on %s', (transport) => {
  async function start(settings: ClientSettings = {}) {
    const options = { clients: [Shop], defaultConfiguration: { transport, retry: { period: 1 }, ...settings } };
    const { app } = await startFeign(options, { imports: [FeignTestingModule] });
    return { shop: app.get(Shop), mock: app.get(FeignMock) };
  }

  it.each([
    { clientId: 'shop' },
    { tokenUrl: '${UNSET_URL}', clientId: '${UNSET_ID}', clientSecret: '${UNSET_SECRET}' },
  ])('needs no secret and no token URL for %j', async (oauth2) => {
    const { shop, mock } = await start({ auth: { oauth2 } });
    mock.on(Shop, 'get').reply(1);
    expect([await shop.get(), mock.requests()[0]!.headers.get('authorization')]).toEqual([1, 'Bearer test-token']);
  });

  it('needs none in a file either', async () => {
    const oauth2 = '{ token-url: "${UNSET_URL}", client-id: "${UNSET_ID}", client-secret: "${UNSET_SECRET}" }';
    workIn({ 'application.yml': `feign.client.config.shop.auth.oauth2: ${oauth2}` });
    const { shop, mock } = await start();
    mock.on(Shop, 'get').reply(({ headers }: { headers: FeignHeaders }) => headers.get('authorization'));
    expect(await shop.get()).toBe('Bearer test-token');
  });

  it('answers two hosts differently', async () => {
    const { shop, mock } = await start();
    for (const host of ['a', 'b']) {
      mock
        .on(Shop, 'at')
        .reply(host)
        .when(({ url }) => url.includes(`//${host}.test`));
    }
    expect([await shop.at('http://a.test'), await shop.at('http://b.test')]).toEqual(['a', 'b']);
    expect((await failure(shop.at('http://c.test'))).message).toContain('status 200, with a condition');
  });

  it('uses up a stub only with the requests that it answers, and reports a condition that throws', async () => {
    const { shop, mock } = await start();
    mock.on(Shop, 'find').reply('any');
    mock
      .on(Shop, 'find')
      .reply('two')
      .times(1)
      .when(({ path }) => path === '/items/2');
    expect([await shop.find(1), await shop.find(2), await shop.find(2)]).toEqual(['any', 'two', 'any']);
    mock.on(Shop, 'get').when(() => JSON.parse('{') as boolean);
    expect(await failure(shop.get())).toMatchObject({ name: 'FeignConfigError', attempts: 1 });
  });

  it('records the parts of a multipart body', async () => {
    const { shop, mock } = await start();
    mock.on(Shop, 'upload');
    const bytes = Buffer.from([0, 255]);
    await shop.upload('Résumé', { pages: 2 }, [
      new File([bytes], 'é.png', { type: 'image/png' }),
      new File([], 'b.txt'),
    ]);

    const body = mock.requests()[0]!.body as { files: File[] };
    expect(body).toMatchObject({ títle: 'Résumé', meta: { pages: 2 } });
    expect(body.files.map(({ name, size }) => [name, size])).toEqual([
      ['é.png', 2],
      ['b.txt', 0],
    ]);
    expect([body.files[0]!.type, Buffer.from(await body.files[0]!.arrayBuffer())]).toEqual(['image/png', bytes]);
  });

  it('starts the pages again for each call', async () => {
    const { shop, mock } = await start();
    mock.on(Shop, 'search').pages({ rows: [1], after: 'a' }, { rows: [2] });
    mock.on(Shop, 'rows').pages({ nodes: [1], after: 'a' }, { nodes: [2] });
    const lists = [shop.search('tea'), shop.search('jam'), shop.rows(), shop.rows()].map((stream) => collect(stream));
    expect(await Promise.all(lists)).toEqual(Array(4).fill([1, 2]));
  });

  it('gives an empty text', async () => {
    const { shop, mock } = await start();
    mock.on(Shop, 'get').reply('');
    expect(await shop.get()).toBe('');
  });

  it('gives what real XML would', async () => {
    const decoder = new XmlDecoder();
    const xml = reply(200, '<order id="7"><total>5</total><line>tea</line></order>', { 'Content-Type': 'text/xml' });
    const real = await (await connect(Api, { transport, decoder }, xml)).client.get();

    const { shop, mock } = await start({ decoder });
    const order = { order: { '@_id': 7, total: 5, line: ['tea'] } };
    mock.on(Shop, 'get').reply(order);
    mock.on(Shop, 'put').reply(order, { 'Content-Type': 'application/json' });
    expect([await shop.get(), await shop.put()]).toEqual([real, order]);
  });

  it('wraps no live stream, and keeps the fields of a failure', async () => {
    const { shop, mock } = await start({ envelope: { success: [0], message: 'msg' } });
    mock.on(Shop, 'stream').reply('data: a\n\n' as never, { 'Content-Type': 'text/event-stream' });
    mock.on(Shop, 'get').error({ code: 5, msg: 'No stock' });
    expect([await collect(shop.stream()), (await failure(shop.get())).message]).toEqual([
      ['a'],
      expect.stringContaining('No stock'),
    ]);
  });

  it('wraps results and failures in the envelope', async () => {
    const envelope = { code: 'head.code', message: 'head.text', data: 'result', success: ['00000'], outage: ['B0001'] };
    const { shop, mock } = await start({ envelope });
    mock.on(Shop, 'get').error({ code: 'B0001' }).times(1);
    mock.on(Shop, 'get').reply({ head: { code: 'in the data' } });
    mock.on(Shop, 'post').error({ code: 'A0400', message: 'No stock' });
    mock.on(Shop, 'put').reply('');
    mock.on(Shop, 'stream').reply([1]);
    mock.on(Shop, 'all').pages([1], [2]);

    expect([await shop.get(), mock.requests().length]).toEqual([{ head: { code: 'in the data' } }, 2]);
    expect(await failure(shop.post())).toMatchObject({ code: 'A0400', message: expect.stringContaining('No stock') });
    expect([await shop.put(), await collect(shop.stream()), await collect(shop.all())]).toEqual(['', [1], [1, 2]]);
  });
});
