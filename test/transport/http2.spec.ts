import { once } from 'node:events';
import { constants, createSecureServer, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import { Body, Delete } from '@nestjs/common';
import { remote } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { certificate } from '../support/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { build } from '../support/clients.js';

abstract class Items extends Api {
  @Delete('items')
  remove(@Body() body: unknown): Promise<unknown> {
    return remote(body);
  }
}

async function connect(listener: (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => unknown) {
  const { cert, key } = certificate('h2');
  const server = createSecureServer({ cert, key }).on('stream', listener).listen(0, '127.0.0.1');
  afterTest(() => server.close());
  await once(server, 'listening');
  const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return build(Items, { url, transport: 'undici', http2: true, tls: { ca: cert } });
}

async function echo(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Promise<void> {
  const body = await text(stream.iterator({ destroyOnReturn: false }));
  stream.respond({ 'content-type': 'application/json' });
  stream.end(JSON.stringify({ body, names: Object.keys(headers).filter((name) => !name.startsWith(':')) }));
}

describe('HTTP/2', () => {
  it('leaves out the forwarded headers of another connection', async () => {
    const headers = { te: 'gzip', connection: 'close', 'proxy-connection': 'keep-alive', 'http2-settings': 'x' };
    const names = ['accept', 'user-agent', 'accept-encoding'];
    expect(await (await connect(echo)).get({ headers })).toEqual({ body: '', names });
  });

  it('sends the body of a DELETE', async () => {
    expect(await (await connect(echo)).remove({ a: 1 })).toMatchObject({ body: '{"a":1}' });
  });

  it('never gives a body that is cancelled before its declared length', async () => {
    const client = await connect((stream) => {
      stream.respond({ 'content-type': 'text/plain', 'content-length': 100 }, { waitForTrailers: true });
      stream.write('partial');
      setTimeout(() => stream.close(constants.NGHTTP2_CANCEL), 20);
    });
    await expect(client.get()).rejects.toMatchObject({ name: 'FeignNetworkError', code: 'ECONNRESET' });
  });
});
