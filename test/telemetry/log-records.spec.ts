import { describe, expect, it, jest } from '@jest/globals';
import { ConsoleLogger, type LoggerService, type ModuleMetadata } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { type ClientSettings, FeignClient, FeignModule } from 'nestjs-feign';
import { Logger as PinoLogger, LoggerModule } from 'nestjs-pino';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, Lines } from '../support/clients.js';
import { hang, inTurn, json, reply, serve } from '../support/server.js';

@FeignClient('shop')
class Shop extends Api {}

describe('loggerLevel failures', () => {
  it('logs one record for a failed call, and nothing for a success or an abort', async () => {
    const logger = new Lines();
    const handler = inTurn(reply(503), json('ok'), reply(503), json({ message: 'no stock', token: 'abc' }, 409), hang);
    const { client, server } = await connect(Api, { logger, loggerLevel: 'failures', cache: { ttl: 1 } }, handler);
    await client.get();
    await failure(client.put({ sku: 'a', password: 'hunter2' }));
    await failure(client.post({}, { signal: AbortSignal.timeout(20) }));
    expect([logger.lines, logger.warnings.length]).toEqual([[], 1]);
    expect(logger.warnings[0]!.split('\n')).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/^\[Api#put] failed: PUT \S+ answered 409 Conflict: no stock \(2 attempts in \d+ ms\)$/),
        `--> PUT ${server.url}/items`,
        '  {"sku":"a","password":"***"}',
        '<-- 409',
        '  {"message":"no stock","token":"***"}',
      ]),
    );
  });

  it('logs a failure that the fallback answers', async () => {
    const [logger, { url }] = [new Lines(), await serve(reply(500))];
    expect(await build(Api, { url, logger, loggerLevel: 'failures' }, () => ({ get: () => 1 })).get()).toBe(1);
    expect(logger.warnings[0]).toMatch(/^\[Api#get] failed: /);
  });
});

describe('in a Nest application', () => {
  it('logs headers on real lines', async () => {
    const { url } = await serve();
    const { app, log } = await startFeign({ clients: [Shop], defaultConfiguration: { url, loggerLevel: 'headers' } });
    await app.get(Shop).get({ headers: { A: 'b' } });
    expect(log.lines).toContain(`[Shop#get] --> GET ${url}/items\n  A: b`);
  });

  async function callWith(
    loggerOf: (module: { get(type: unknown): LoggerService }) => LoggerService,
    imports: ModuleMetadata['imports'] = [],
  ) {
    const { url } = await serve();
    const defaultConfiguration: ClientSettings = { url, loggerLevel: 'basic' };
    const module = await Test.createTestingModule({
      imports: [FeignModule.forRoot({ clients: [Shop], defaultConfiguration }), ...imports],
    }).compile();
    afterTest(() => module.close());
    module.useLogger(loggerOf(module));
    await module.get(Shop).find('%s');
  }

  async function printedBy(logger: ConsoleLogger): Promise<string> {
    const write = jest.spyOn(process.stdout, 'write').mockReturnValue(true);
    afterTest(() => write.mockRestore());
    await callWith(() => logger);
    return String(write.mock.calls.at(-1)![0]);
  }

  const FIELDS = { client: 'shop', method: 'Shop#find', status: 200, attempt: 1, duration: expect.any(Number) };
  const MESSAGE = expect.stringMatching(/^\[Shop#find] <-- 200 \(\d+ ms\)$/);

  it("gives fields to Nest's JSON logger", async () => {
    expect(JSON.parse(await printedBy(new ConsoleLogger({ json: true })))).toMatchObject({
      context: 'Feign',
      message: MESSAGE,
      params: FIELDS,
    });
  });

  it('puts them in the message of a JSON logger that takes no parameters, as that of Nest 11', async () => {
    const printed = await printedBy(new ConsoleLogger({ json: true, structuredParams: false }));
    expect(JSON.parse(printed)).toMatchObject({ context: 'Feign', message: { message: MESSAGE, ...FIELDS } });
  });

  it('gives none to the text logger', async () => {
    expect(await printedBy(new ConsoleLogger({ colors: false }))).toMatch(
      /\[Feign] \[Shop#find] <-- 200 \(\d+ ms\)\n$/,
    );
  });

  it('gives fields to nestjs-pino', async () => {
    const records: unknown[] = [];
    const stream = { write: (line: string) => records.push(JSON.parse(line)) };
    await callWith((module) => module.get(PinoLogger), [LoggerModule.forRoot({ pinoHttp: [{}, stream] })]);
    expect(records).toMatchObject([
      { msg: expect.stringMatching(/items\/%25s$/), client: 'shop' },
      { context: 'Feign', msg: MESSAGE, ...FIELDS },
    ]);
  });
});
