const { expect, it } = require('@jest/globals');
const { greet } = require('./greet.cjs');
const { useInnerLibraries } = require('./inner-libraries.cjs');

it.each(['axios', 'undici'])('makes real calls over %s from the CommonJS build', async (transport) => {
  expect(require.resolve('nestjs-feign')).toContain('cjs');
  expect(await greet(transport, require('@nestjs/core'), require('./app.module'))).toEqual([
    'Hello, Ada',
    'Hello, Guest',
  ]);
});

it('has its inner libraries in the CommonJS build', () =>
  useInnerLibraries(require('@nestjs/core'), require('nestjs-feign'), require('./users.client')));

it('scans compiled files from the CommonJS build', async () => {
  const root = require('nestjs-feign').FeignModule.forRoot({ scan: 'dist/users.client.js' });
  const app = await require('@nestjs/core').NestFactory.createApplicationContext(root, {
    logger: false,
    abortOnError: false,
  });
  expect(await app.get(require('../dist/users.client.js').UsersClient).find('1')).toMatchObject({ name: 'Ada' });
  await app.close();
});
