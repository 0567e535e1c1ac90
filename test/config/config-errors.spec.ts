import { describe, expect, it } from '@jest/globals';
import { setEnvironment, startError } from '../support/apps.js';
import { type Files, startWith } from '../support/settings.js';

const block = (...lines: string[]): Files => ({
  'application.yml': `feign.client.config:\n  users:\n    ${lines.join('\n    ')}\n`,
});
const yml = (content: string | Buffer): Files => ({ 'application.yml': content });
const bomb = [...'bcdefghij'].map(
  (name, index) => `${name}: &${name} [${Array(9).fill(`*${'abcdefghi'[index]}`).join()}]`,
);
const mergeBomb = [...'bcdefghij'].map(
  (name, index) => `${name}: &${name} { <<: [${Array(9).fill(`*${'abcdefghi'[index]}`).join()}] }`,
);

describe('a wrong file stops start-up', () => {
  it.each<[string, Files]>([
    [
      "application.yml:4: unknown setting 'read-timout' for client 'users'. Did you mean 'read-timeout'?",
      block('path: a', 'read-timout: 1'),
    ],
    [
      "unknown setting 'retry.maxAttemps' for client 'users'. Did you mean 'maxAttempts'?",
      block('retry: { maxAttemps: 1 }'),
    ],
    [
      "application.yml:3: unknown method 'fnd' for client 'users'. Did you mean 'find'?",
      block('methods.fnd.timeout: 1'),
    ],
    ["unknown method 'fnd' in the default block", yml('feign.client.config.default.methods.fnd.timeout: 1')],
    [
      "application.yml:1: unknown setting 'clients' under 'feign'. Did you mean 'client'?",
      yml('feign.clients.config.users.url: a'),
    ],
    ["'discovery.eurka' under 'feign'. Did you mean 'eureka'?", yml('feign.discovery.eurka.url: a')],
    ["application.yml:3: 'timeout' for client 'users' must be a duration such as", block('timeout: 5 parsecs')],
    ['up to 24d', block('timeout: 30d')],
    ["'read-timeout' for client 'users' must be a duration", block('read-timeout: -1')],
    ["must be one of none, failures, basic, headers, full, not 'ful'", block('logger-level: ful')],
    ["must be true or false, not 'maybe'", block('decode404: maybe')],
    ['must be a size', block('max-response-size: 1 mile')],
    ["'retry.statuses' for client 'users' must be a whole number from 300 to 599", block('retry.statuses: [503, x]')],
    ['must be an http or https URL', block('url: ftp://a')],
    ['takes one value', block('url: [a, b]')],
    ["'retry' for client 'users' is a section", block('retry: 3')],
    ['has a wrong item', block('load-balancer.servers: [{ url: a, wieght: 1 }]')],
    ['not a valid header name', block('default-request-headers: { "a b": c }')],
    ["unknown component 'undicii'. Did you mean 'undici'?", block('transport: undicii')],
    ["unknown component 'constructor'", block('decoder: constructor')],
    ["application.yml:1: 'url' is not allowed in the default block", yml('feign.client.config.default.url: a')],
    ["application.yml:3: 'url' for client 'users' has the unresolved placeholder ${NOT_SET}", block('url: ${NOT_SET}')],
    ['cycle of placeholders: a -> b -> a', yml('a: ${b}\nb: x${a}\nfeign.client.config.users.path: ${a}')],
    ['without its }', block('path: ${a')],
    ['application.yml:3: broken syntax', yml('a: 1\nb:\n\tc: 2')],
    ["application.yml:4: the key 'url' appears twice", block('url: a', 'url: b')],
    ['an alias has no anchor', block('auth.bearer: *abc')],
    ['YAML reads as a tag', block('auth.bearer: !abc')],
    ['expected keys and values', yml('feign.client.config.users.url=a')],
    ['application.json:1: broken syntax', { 'application.json': '{ "feign": { ' }],
    ['is not a profile expression', yml('spring.config.activate.on-profile: "a & | b"')],
    [
      'not UTF-8, probably of a legacy code page',
      yml(Buffer.from('feign.client.config.users.path: caf\xe9', 'latin1')),
    ],
    [
      'application.properties:1: ',
      { 'application.properties': Buffer.from('feign.client.config.users.path=\x80', 'latin1') },
    ],
    ['without four hex digits', { 'application.properties': 'feign.client.config.users.tls.ca=C:\\users\\ca.pem' }],
    ['odd number of bytes', yml(Buffer.from('\ufeffa: 1', 'utf16le').subarray(0, -1))],
    ['NUL bytes', yml(Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]))],
    ['application.yml: it is larger than 4 MB', yml('#'.repeat(4 * 2 ** 20 + 1))],
    ['nested more than 64 deep', yml(`a: ${'['.repeat(1_000_000)}`)],
    ['nested more than 64 deep', yml('a: &a [*a]')],
    ['its aliases expand to more than', yml(['a: &a [x]', ...bomb].join('\n'))],
    ['its aliases expand to more than', yml(['a: &a { k: x }', ...mergeBomb].join('\n'))],
  ])('%s', async (message, files) => {
    expect(await startError(startWith(files))).toContain(message);
  });

  it('as does a missing named file, or a wrong variable', async () => {
    expect(await startError(startWith({}, { configFiles: ['absent.yml'] }))).toContain(
      'absent.yml: the file does not exist',
    );
    setEnvironment({ FEIGN_CLIENT_CONFIG_USERS_READ_TIMOUT: '1' });
    expect(await startError(startWith({}))).toMatch(
      /^env:FEIGN_CLIENT_CONFIG_USERS_READ_TIMOUT: .* Did you mean 'read-timeout'\?/,
    );
  });

  it('even when there is no client to build', async () => {
    expect(await startError(startWith(yml('feign.client.config.default.timout: 1'), { clients: [] }))).toContain(
      'timout',
    );
  });

  it.each([
    block('auth.bearer: "hunter2\\n2"'),
    block('auth.basic: hunter2'),
    block('auth.basic.pasword: hunter2'),
    block('auth.bearer: hunter2: x'),
    block('auth.bearer: "hunter2'),
    block('auth.bearer: "a" hunter2'),
    block('auth.bearer: |hunter2'),
    block('auth.bearer: @hunter2'),
    block('auth.bearer: *hunter2'),
    block('auth.bearer: !hunter2!a b'),
    block('auth.bearer: a${hunter2'),
    block('url: "ftp://ann:hunter2@host"'),
    block('tls: { cert: hunter, key: hunter2 }'),
  ])('without showing a secret %#', async (files) => {
    expect(await startError(startWith(files))).not.toContain('hunter2');
  });
});

it('lets no key reach Object.prototype', async () => {
  const names = ['__proto__', 'constructor.prototype'];
  const text = names.map(
    (name) =>
      `${name}.polluted: 1\nfeign.client.config.${name}.polluted: 1\nfeign.client.config.users.default-query-parameters.${name}: x`,
  );
  const { values } = await startWith(yml(text.join('\n')), {
    properties: JSON.parse('{ "__proto__": { "polluted": 1 } }') as object,
  });
  expect(values()).toMatchObject({ 'defaultQueryParameters.__proto__': 'x' });
  expect(await startError(startWith(block('__proto__.polluted: 1', 'methods.__proto__.timeout: 1')))).toContain(
    '2 problems',
  );
  expect({}).not.toHaveProperty('polluted');
});

it('warns once of servers that a url leaves unused', async () => {
  const { log, context } = await startWith({ 'application.yml': 'users.ribbon.listOfServers: a:1,b:2' });
  await context.refresh();
  expect(log.warnings).toEqual([
    'Users: url (@FeignClient on Users) wins over loadBalancer.servers (application.yml:1).',
  ]);
});
