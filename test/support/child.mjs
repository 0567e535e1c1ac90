// One call, or one start-up, in a process of its own. The package's own name leads to its build.
import { Feign, FeignClient, FeignContext, FeignModule, Returns, Stream } from 'nestjs-feign';
import { RequestLine } from 'nestjs-feign/openfeign';

const { settings, reads, file, callers, property, calls } = JSON.parse(process.argv[2]);

class Client {
  get() {}
}
if (reads === 'soap') {
  const { SoapOperation } = await import('nestjs-feign/soap');
  SoapOperation({ name: 'Get', namespace: 'urn:test' })(Client.prototype, 'get');
} else {
  RequestLine('GET /')(Client.prototype, 'get');
}
if (reads === 'number') Returns(Number)(Client.prototype, 'get');
if (reads === 'elements') Stream()(Client.prototype, 'get');

const MAX_MESSAGE_LENGTH = 2000;
const warnings = [];

async function start() {
  const { NestFactory } = await import('@nestjs/core');
  const { configServer } = await import('nestjs-feign/cloud');
  FeignClient('users')(Client);
  const warn = (message) => warnings.push(message.slice(0, MAX_MESSAGE_LENGTH));
  const options = { logger: { log: () => undefined, error: () => undefined, warn }, abortOnError: false };
  const module = FeignModule.forRoot({ configFiles: file, importers: [configServer()] });
  const app = await NestFactory.createApplicationContext(module, options);
  if (calls) return app.get(Client).get();
  if (property) return app.get(FeignContext).property(property);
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
  (error) => ({ error: `${error.name}: ${error.message}`.slice(0, MAX_MESSAGE_LENGTH) }),
);
if (warnings.length > 0) outcome.warning = warnings[0];
process.stdout.write(JSON.stringify(outcome), () => process.exit());
