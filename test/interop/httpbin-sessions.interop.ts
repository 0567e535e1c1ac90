import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { Body, Get, Post } from '@nestjs/common';
import FormData from 'form-data';
import { CallOptions, remote, Url } from 'nestjs-feign';
import { CookieJar } from 'tough-cookie';
import { folderWith } from '../support/apps.js';
import { build, connect, TRANSPORTS } from '../support/clients.js';
import { reply } from '../support/server.js';
import { daemon, freePort } from './daemon.js';

abstract class Httpbin {
  @Get()
  get(@Url() link: string, @CallOptions() options?: CallOptions): Promise<unknown> {
    return remote(link, options);
  }

  @Post('post')
  post(@Body() body: unknown): Promise<unknown> {
    return remote(body);
  }
}

describe.each(TRANSPORTS)('against httpbin, on %s', (transport) => {
  let url: string;
  let stop: () => Promise<void>;
  beforeAll(async () => {
    const port = await freePort();
    stop = await daemon(
      '/usr/bin/python3',
      ['-m', 'httpbin.core', '--host', '127.0.0.1', '--port', String(port)],
      port,
    );
    url = `http://127.0.0.1:${port}`;
  });
  afterAll(() => stop());

  it('keeps a session across redirects', async () => {
    const client = build(Httpbin, { transport, url, cookieJar: new CookieJar() });
    expect(await client.get('/cookies/set?a=1&b=2')).toEqual({ cookies: { a: '1', b: '2' } });
    expect(await client.get('/cookies/delete?a')).toEqual({ cookies: { b: '2' } });
  });

  it('gets a range after a redirect from another origin', async () => {
    const { client } = await connect(Httpbin, { transport }, reply(302, '', { Location: `${url}/range/26` }));
    expect(String(await client.get('/file', { headers: { Range: 'bytes=5-8' } }))).toBe('fghi');
  });

  it('sends a form of the package form-data', async () => {
    const form = new FormData();
    form.append('note', 'für dich');
    form.append('file', createReadStream(join(folderWith({ 'a.txt': 'content' }), 'a.txt')), { knownLength: 7 });
    expect(await build(Httpbin, { transport, url }).post(form)).toMatchObject({
      form: { note: 'für dich' },
      files: { file: 'content' },
    });
  });
});
