// Each text here is so long that a search in quadratic time could not end within the time limit of the child process.

import { describe, expect, it } from '@jest/globals';
import { inChild, type Job, startInChild } from '../support/child.js';
import { times } from '../support/clients.js';
import { json, reply, serve } from '../support/server.js';

const run = (text: string): string => text.repeat(800_000);

describe('a response is read in linear time', () => {
  async function read(body: string, headers: Record<string, string | string[]>, { settings, reads }: Job = {}) {
    const { url } = await serve(reply(200, body, { 'Content-Type': 'application/json', ...headers }));
    return inChild({ settings: { url, maxHeaderSize: '2MB', ...settings }, reads });
  }

  it('with a long run of zeros in a fraction', async () => {
    expect(await read(`[1.${run('0')}1]`, {})).toEqual({ result: '[1]' });
  });

  it('with a long run of digits that is no number', async () => {
    const { error } = await read(`${run('1')}x`, { 'Content-Type': 'text/plain' }, { reads: 'number' });
    expect(error).toContain('expected a number');
  });

  it('with a long run of spaces in its charset', async () => {
    expect(await read('x', { 'Content-Type': `text/plain; charset="a${run(' ')}b"` })).toEqual({ result: '"x"' });
  });

  it('with a header that is repeated 50,000 times, and logged', async () => {
    const settings = { transport: 'undici', loggerLevel: 'headers' } as const;
    expect(await read('1', { a: times(50_000, () => 'b') }, { settings })).toEqual({ result: '1' });
  });

  it('with one field name in 16,384 spellings, and logged', async () => {
    const letters = [...'attemptedvalue'];
    const spell = (bits: number) => letters.map((letter, bit) => ((bits >> bit) & 1 ? letter.toUpperCase() : letter));
    const fields = times(2 ** letters.length, (bits) => `"${spell(bits).join('')}":0`);
    const body = `[{${fields.join()}}${',0'.repeat(100)}]`;
    expect(await read(body, {}, { settings: { loggerLevel: 'full' } })).toEqual({ result: '"101 long"' });
  });
});

describe('a file is read in linear time', () => {
  const CLIENT = 'feign.client.config.users';

  async function callWith(...lines: string[]) {
    const { url } = await serve(json('ok'));
    const text = [`${CLIENT}.url=${url}`, ...lines].join('\n');
    return startInChild('application.properties', text, { calls: true });
  }

  it.each([
    ['digits that is no number', `${CLIENT}.retry.max-attempts=${run('1')}x`, 'must be a whole number'],
    ['packages in the name of a class', `${CLIENT}.decoder=feign.${run('a.')}\\nx`, 'unknown component'],
    ['spaces that an error quotes', `#---\nspring.config.activate.on-profile=a${run(' ')}b`, 'FeignConfigError'],
    ['slashes in a path', `${CLIENT}.path=/a${run('/')}b`, 'Client#get: GET'],
  ])('with a long run of %s', async (_, line, message) => {
    expect((await callWith(line)).error).toContain(message);
  });

  it('with a long run of dashes in the key of a Spring list', async () => {
    const key = `resilience4j.timelimiter.instances.users.timeout${run('-')}duration[0]`;
    const { result } = await callWith('spring.cloud.openfeign.circuitbreaker.enabled=true', `${key}=20s`);
    expect(result).toBe('"ok"');
  });

  it('with a long run of cookies without a value, which are masked', async () => {
    const { error } = await callWith(
      `${CLIENT}.default-request-headers.cookie=${run('a; ')}a`,
      `${CLIENT}.logger-level=full`,
    );
    expect(error).toContain('Client#get: GET');
  });
});
