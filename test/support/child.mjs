// One call, or one start-up, in a process of its own. The package's own name leads to its build.
import { Feign, FeignClient, FeignContext, FeignModule, Stream } from 'nestjs-feign';
import { RequestLine } from 'nestjs-feign/openfeign';

const { settings, reads, file, callers } = JSON.parse(process.argv[2]);

class Client {
  get() {}
}
RequestLine('GET /')(Client.prototype, 'get');
if (reads === 'elements') Stream()(Client.prototype, 'get');

async function start() {
  const { NestFactory } = await import('@nestjs/core');
  FeignClient('users')(Client);
  const options = { logger: false, abortOnError: false };
  const app = await NestFactory.createApplicationContext(FeignModule.forRoot({ configFiles: file }), options);
  return Object.values(app.get(FeignContext).describe('users').settings).flatMap(({ value, source }) =>
    source === 'built-in' ? [] : value,
  ).length;
}

async function call() {
  const decoder = reads === 'xml' ? { decoder: (await import('nestjs-feign/xml')).XmlDecoder } : {};
  const client = Feign.builder()
    .configure({ ...settings, ...decoder, logger: { log: () => undefined } })
    .target(Client);
  if (callers) {
    const wave = () => Promise.all(Array.from({ length: callers }, () => client.get().then(({ length }) => length)));
    return [...new Set([...(await wave()), ...(await wave())])];
  }
  if (reads !== 'elements') return client.get();
  for await (const element of client.get()) return element;
}

function shorten(_, value) {
  if (typeof value === 'bigint') return `${value}n`;
  return value?.length > 100 ? `${value.length} long` : value;
}

const outcome = await (file ? start() : call()).then(
  (value) => ({ result: JSON.stringify(value, shorten) }),
  (error) => ({ error: `${error.name}: ${error.message}` }),
);
process.stdout.write(JSON.stringify(outcome), () => process.exit());
