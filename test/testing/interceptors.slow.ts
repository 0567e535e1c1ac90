import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from '@jest/globals';
import { json, serve } from '../support/server.js';

// Both patch Node's own modules, so they run in a process of their own.
const MOCKS = {
  nock: `(await import('nock')).default(url).persist().get('/').reply(200, { from: 'mock' });`,
  msw: `const { http, HttpResponse } = await import('msw');
    (await import('msw/node')).setupServer(http.get(url, () => HttpResponse.json({ from: 'mock' }))).listen();`,
};

it.each(Object.entries(MOCKS))('%s answers for the axios transport, and not for undici', async (_, setUp) => {
  const script = `
    import { Feign } from 'nestjs-feign';
    import { RequestLine } from 'nestjs-feign/openfeign';
    const url = '${(await serve(json({ from: 'network' }))).url}';
    class Client { get() {} }
    RequestLine('GET /')(Client.prototype, 'get');
    ${setUp}
    for (const transport of ['axios', 'undici']) console.log((await Feign.builder().configure({ transport }).target(Client, url).get()).from);
    process.exit();`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', script]);
  expect(stdout).toBe('mock\nnetwork\n');
});
