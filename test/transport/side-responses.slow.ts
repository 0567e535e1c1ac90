import { describe, expect, it } from '@jest/globals';
import { inChild, startInChild } from '../support/child.js';
import { times } from '../support/clients.js';
import { type Handler, json, reply, serve } from '../support/server.js';

const MB = 2 ** 20;
const OVER_THE_HEAP = /its JSON would take more than \d+ MB of the heap/;

const listOf = (item: string, count: number): string => `[${`${item},`.repeat(count)}${item}]`;
const emptyObjects = (): string => listOf('{}', 10 * MB);

describe('in a 256 MB heap', () => {
  async function callWithToken(setting: 'tokenUrl' | 'issuer', handler: Handler) {
    const { url } = await serve(handler);
    return inChild({ settings: { url, auth: { oauth2: { [setting]: url, clientId: 'id', clientSecret: 'secret' } } } });
  }

  it.each(['tokenUrl', 'issuer'] as const)('30 MB of empty objects from the %s are refused', async (setting) => {
    const { error } = await callWithToken(setting, reply(200, emptyObjects()));
    expect(error).toMatch(/^FeignDecodeError: .* the response of the (token endpoint|issuer) .* cannot be read/);
    expect(error).toMatch(OVER_THE_HEAP);
  });

  it('an error status with such a body is reported as that status', async () => {
    const { error } = await callWithToken('tokenUrl', reply(401, emptyObjects()));
    expect(error).toMatch(/^FeignTokenError: .* answered 401/);
  });

  it('a token response beyond 32 MB is not reported as a timeout', async () => {
    const { error } = await callWithToken('tokenUrl', reply(200, 'x'.repeat(33 * MB)));
    expect(error).toMatch(/^FeignDecodeError: .* the body is larger than/);
  });

  it('an issuer whose name is not text gets a clear error', async () => {
    const { error } = await callWithToken('issuer', json({ issuer: { toString: 1 } }));
    expect(error).toMatch(/^FeignDecodeError: .* calls itself an object/);
  });
});

describe('in a 256 MB heap, a registry', () => {
  async function callThrough(registry: string, body: string) {
    const { url } = await serve(reply(200, body));
    return startInChild('application.yml', `feign.discovery.${registry}.url: ${url}`, { calls: true });
  }

  /** One body serves for both `apps/` and `vips/`. */
  const eureka = (instances: string): string =>
    `{"application":{"instance":${instances}},"applications":{"application":{"instance":${instances}}}}`;
  const consulWithTags = (tags: string): string => `[{"Service":{"Port":1,"Tags":${tags}}}]`;

  it.each([
    ['consul', '30 MB of empty objects', emptyObjects],
    ['eureka', '30 MB of empty objects', emptyObjects],
    ['nacos', '30 MB of empty objects', emptyObjects],
    ['consul', 'millions of wrong tags', () => consulWithTags(listOf('0', 3 * MB))],
    ['eureka', 'millions of wrong instances', () => eureka(listOf('0', 2 * MB))],
    ['eureka', '30 MB of text in each of its responses', () => eureka(`{"a":"€${'x'.repeat(15 * MB)}"}`)],
  ])('%s with %s is refused', async (registry, _, body) => {
    const { error, warning } = await callThrough(registry, body());
    expect(error).toMatch(/^FeignRejectedError/);
    expect(warning).toMatch(OVER_THE_HEAP);
  });

  it.each([
    ['consul', 'Service.Tags.0', () => consulWithTags(listOf('0', 300_000))],
    ['eureka', 'application.instance.0', () => eureka(listOf('0', 150_000))],
  ])('%s with a long list of wrong items names the first, %s', async (registry, field, body) => {
    expect((await callThrough(registry, body())).warning).toContain(`not in the documented form, at '${field}'`);
  });

  it('with 60,000 instances is read', async () => {
    const { port } = await serve(json('ok'));
    const entries = times(60_000, (index) => ({ Service: { ID: `${index}`, Address: '127.0.0.1', Port: port } }));
    expect(await callThrough('consul', JSON.stringify(entries))).toEqual({ result: '"ok"' });
  });

  it('with a million spaces in a VIP address is read in linear time', async () => {
    const { port } = await serve(json('ok'));
    const instance = { status: 'UP', hostName: '127.0.0.1', port, vipAddress: `a${' '.repeat(MB)}b , users` };
    expect(await callThrough('eureka', eureka(JSON.stringify(instance)))).toEqual({ result: '"ok"' });
  });
});
