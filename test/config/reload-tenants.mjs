// Reloads 2,000 tenants of a client with five methods, in a process of its own. The package's own name leads to its build.
import { NestFactory } from '@nestjs/core';
import { FeignClient, FeignContext, FeignModule } from 'nestjs-feign';
import { RequestLine } from 'nestjs-feign/openfeign';

const TENANTS = 2000;
const METHODS = 5;

class Shop {}
for (let index = 0; index < METHODS; index++) {
  Object.defineProperty(Shop.prototype, `get${index}`, { value() {}, writable: true, configurable: true });
  RequestLine(`GET /items/${index}`)(Shop.prototype, `get${index}`);
}

let compiledMethods = 0;
const invocationHandlerFactory = {
  create() {
    compiledMethods++;
    return (_, next) => next();
  },
};
FeignClient({ name: 'shop', url: 'http://127.0.0.1:1', configuration: { invocationHandlerFactory } })(Shop);

const properties = { 'feign.client.config.default.timeout': '1s' };
const module = FeignModule.forRoot({ configFiles: false, properties });
const app = await NestFactory.createApplicationContext(module, { logger: false, abortOnError: false });
const context = app.get(FeignContext);

const ids = Array.from({ length: TENANTS }, (_, index) => `tenant-${index}`);
for (const id of ids) await context.create(Shop, { auth: { bearer: id }, circuitBreaker: { enabled: true } }, { id });

properties['feign.client.config.default.timeout'] = '2s';
await context.refresh();
const timeouts = new Set(ids.map((id) => context.describe(id).settings.timeout.value));

compiledMethods = 0;
await context.refresh();
process.stdout.write(JSON.stringify({ timeouts: [...timeouts], compiledWithoutChange: compiledMethods }));
await app.close();
