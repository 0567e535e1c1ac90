const assert = require('node:assert/strict');
const { greet } = require('./greet.cjs');
const { useInnerLibraries } = require('./inner-libraries.cjs');

async function main() {
  const [core, app] = [await import('@nestjs/core'), await import('../dist/app.module.js')];
  for (const entry of ['', '/openfeign', '/spring', '/jaxrs', '/testing'].map((path) => `nestjs-feign${path}`)) {
    assert.deepEqual(Object.values(await import(entry)), Object.values(require(entry)), `${entry} has two copies`);
  }
  const { ShelfModule, ShelfService } = await import('../dist/quick-start.js');
  const shelf = await core.NestFactory.createApplicationContext(ShelfModule, { logger: false, abortOnError: false });
  assert.equal(await shelf.get(ShelfService).label('1'), 'Ada');
  await shelf.close();
  await useInnerLibraries(core, require('nestjs-feign'), await import('../dist/users.client.js'));
  for (const transport of ['axios', 'undici'])
    console.log(`${transport}: ${(await greet(transport, core, app)).join('; ')}`);
}

void main();
