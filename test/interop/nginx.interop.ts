import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import { FeignNetworkError } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { folderWith } from '../support/apps.js';
import { certificate } from '../support/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { build, failure, times, TRANSPORTS } from '../support/clients.js';
import { hang, type Handler, reply, serve } from '../support/server.js';
import { daemon, freePort } from './daemon.js';

/**
 * An nginx that wants a client certificate. It describes the connection at `/items`, and relays `/behind`.
 * It relays `/limited` too, at 30 requests a second.
 */
async function nginx(handler?: Handler) {
  const [own, client, port, behind] = [
    certificate('nginx'),
    certificate('shop'),
    await freePort(),
    await serve(handler),
  ];
  const folder = folderWith({
    'nginx.conf': `
      daemon off; master_process off; pid nginx.pid; events {}
      http {
        access_log off; client_max_body_size 0;
        limit_req_zone $binary_remote_addr zone=quota:1m rate=30r/s; limit_req_status 429;
        ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path .;`).join(' ')}
        server {
          listen 127.0.0.1:${port} ssl http2;
          ssl_certificate ${own.certFile}; ssl_certificate_key ${own.keyFile};
          ssl_client_certificate ${client.certFile}; ssl_verify_client on;
          default_type application/json; gzip on; gzip_types *;
          location /items { return 200 '{ "protocol": "$server_protocol", "client": "$ssl_client_s_dn" }'; }
          location /behind { proxy_pass ${behind.url}; }
          location /limited { limit_req zone=quota burst=10 nodelay; proxy_pass ${behind.url}; }
        }
      }`,
  });
  afterTest(await daemon('nginx', ['-e', 'stderr', '-p', folder, '-c', join(folder, 'nginx.conf')], port));
  const tls = { ca: own.certFile, cert: client.certFile, key: client.keyFile };
  return { url: `https://127.0.0.1:${port}`, tls, behind };
}

describe.each([
  ...TRANSPORTS.map((transport) => ({ transport, http2: false, protocol: 'HTTP/1.1' })),
  { transport: 'undici' as const, http2: true, protocol: 'HTTP/2.0' },
])('nginx, over $transport and $protocol', ({ protocol, ...wire }) => {
  it('verifies the client certificate of concurrent calls', async () => {
    const { url, tls } = await nginx();
    const client = build(Api, { url, tls, ...wire });
    expect(await Promise.all(times(20, () => client.get()))).toEqual(
      times(20, () => ({ protocol, client: 'CN=shop' })),
    );
  });

  it('answers 400 without a client certificate', async () => {
    const { url, tls } = await nginx();
    await expect(build(Api, { url, tls: { ca: tls.ca }, ...wire }).get()).rejects.toMatchObject({ status: 400 });
  });

  it('is refused while its certificate is not trusted', async () => {
    const { url, tls } = await nginx();
    const error = await failure(build(Api, { url, tls: { ...tls, ca: undefined }, ...wire }).get());
    expect(error).toBeInstanceOf(FeignNetworkError);
    expect(error.message).toContain("The server's certificate is not trusted: set tls.ca");
  });

  it('carries bodies both ways, as bytes and as streams', async () => {
    const bytes = Buffer.from(times(300_000, String).join());
    const { url, tls } = await nginx((response, request, count) =>
      reply(200, request.body.length ? request.body : bytes)(response, request, count),
    );
    const client = build(Api, { url: `${url}/behind`, tls, ...wire });
    expect(bytes.equals((await client.post(bytes)) as Buffer)).toBe(true);
    expect(bytes.equals((await client.put(Readable.from([bytes]))) as Buffer)).toBe(true);
    expect(bytes.equals(await buffer(await client.download()))).toBe(true);
  });

  it('lets each call of a batch through limit_req once, under limit: auto', async () => {
    const { url, tls, behind } = await nginx();
    const client = build(Api, { url: `${url}/limited`, tls, ...wire, rateLimit: { limit: 'auto' } });
    const bodies = times(60, (index) => `item ${index}`);
    await Promise.all(bodies.map((body) => client.post(Buffer.from(body))));
    expect(behind.requests.map(({ text }) => text).sort()).toEqual(bodies.sort());
  });

  it('ends a silent call, and no other', async () => {
    const { url, tls } = await nginx((response, request, count) =>
      (request.method === 'GET' ? hang : reply(204))(response, request, count),
    );
    const client = build(Api, { url: `${url}/behind`, tls, ...wire, methods: { get: { readTimeout: 200 } } });
    await Promise.all([expect(client.get()).rejects.toThrow('readTimeout'), client.post({})]);
    await expect(client.post({})).resolves.toBeUndefined();
  });
});
