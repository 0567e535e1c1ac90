// One replica of an application. For each message it makes calls, and answers with their results.
import { Redis } from 'ioredis';
import { Feign } from 'nestjs-feign';
import { RequestLine } from 'nestjs-feign/openfeign';
import { RedisStore } from 'nestjs-feign/redis';
import { createClient } from 'redis';

const [library, port, url] = process.argv.slice(2);
const address = { host: '127.0.0.1', port: Number(port) };
const redis = library === 'ioredis' ? new Redis({ ...address, lazyConnect: true }) : createClient({ socket: address });
await redis.on('error', () => undefined).connect();
const store = new RedisStore(redis);

class Client {
  cached() {}
  write() {}
  limited() {}
  paced() {}
}
const lines = { cached: 'GET /cached', write: 'PUT /cached', limited: 'GET /limited', paced: 'GET /paced' };
for (const [name, line] of Object.entries(lines)) RequestLine(line)(Client.prototype, name);

const warnings = [];
const methods = {
  cached: { cache: { ttl: '1m', store } },
  limited: { rateLimit: { limit: 10, period: '1h', store } },
  paced: { rateLimit: { limit: 2, period: 300, maxWait: '10s', store } },
};
const client = Feign.builder()
  .configure({ url, methods, logger: { log: (line) => warnings.push(line) } })
  .target(Client);

process.on('message', async ({ method, count }) => {
  const calls = Array.from({ length: count }, () => client[method]().catch((error) => error.reason ?? error.message));
  process.send({ results: await Promise.all(calls), warnings });
});
process.send('ready');
