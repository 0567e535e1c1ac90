import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { Api } from '../support/api.js';
import { build, connect, failure, Lines, times, TRANSPORTS } from '../support/clients.js';
import { json, serve } from '../support/server.js';

describe.each(TRANSPORTS)('outside text, on %s', (transport) => {
  const FORGED = 'a\n[Nest] 1 - LOG forged\u2028\u001b[2J';
  const isOneLine = (text: string): boolean => !/[\p{Cc}\u2028]/u.test(text);

  it('breaks no line of a message, of its cause or of the log', async () => {
    const logger = new Lines();
    const decoder = { decode: () => Promise.reject(new Error(FORGED)) };
    const server = await serve();
    const client = build(Api, { transport, url: server.url, logger, decoder, loggerLevel: 'basic' }, () => ({
      put: () => 'spare',
    }));
    async function* broken() {
      yield await Promise.reject(new Error(FORGED));
    }
    const errors = await Promise.all(
      [client.post({ [FORGED]: NaN }), client.find(1, { [FORGED]: NaN }), client.get(), client.post(broken())].map(
        failure<Error>,
      ),
    );
    await client.put();
    expect(errors.map(({ message }) => message)).toEqual(times(4, () => expect.stringContaining('a\\n[Nest]')));
    expect(errors.filter((error) => inspect(error).includes('\n[Nest]'))).toEqual([]);
    expect(
      [...errors.map(({ message }) => message), ...logger.lines, ...logger.warnings].filter((line) => !isOneLine(line)),
    ).toEqual([]);
  });

  const FORM = { headers: { 'Content-Type': 'application/x-www-form-urlencoded' } };
  const XML = { headers: { 'Content-Type': 'application/xml' } };
  it.each<[string, (client: Api) => Promise<unknown>, unknown?]>([
    [
      'a password that the reply repeats',
      (client) => client.post({ password: 'zqxter2!' }),
      { message: 'rejected value [zqxter2!]' },
    ],
    [
      'a short rejectedValue',
      (client) => client.post({ password: 'zqx' }),
      { errors: [{ field: 'user.password', rejectedValue: 'zqx' }] },
    ],
    ["a validator's input", (client) => client.post(), { detail: [{ loc: ['body', 'password'], input: 'zqx' }] }],
    [
      'a field of a form that the reply repeats',
      (client) => client.post({ pwd: 'zqxter 2' }, FORM),
      { got: 'zqxter 2' },
    ],
    ['userPwd', (client) => client.post({ userPwd: 'zqx', adminPass: 'zqx' })],
    ['JSON in a form', (client) => client.post({ data: '{"a":"b=c","password":"zqx"}' }, FORM)],
    ['JSON in a query', (client) => client.find(1, { data: '{ "secret": { "v": "zqx" } }' })],
    ['nested XML', (client) => client.post('<a><password kind="x"><value>zqx</value></password></a>', XML)],
    [
      'XML-RPC',
      (client) => client.post('<member><name>password</name><value><string>zqx</string></value></member>', XML),
    ],
  ])('masks %s', async (_, call, body = {}) => {
    const logger = new Lines();
    const { client } = await connect(Api, { transport, logger, loggerLevel: 'full' }, json(body, 400));
    const error = await failure(call(client));
    expect(logger.lines.join()).toContain('***');
    expect([...logger.lines, error.message].join()).not.toContain('zqx');
  });

  it('leaves a body without secrets as it is', async () => {
    const logger = new Lines();
    const body = { bypass: true, errors: [{ field: 'age', rejectedValue: 'old' }], data: '{"a":1}' };
    await (await connect(Api, { transport, logger, loggerLevel: 'full' })).client.post(body);
    expect(logger.lines[0]).toContain(JSON.stringify(body));
  });
});
