import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { answerParent } from '../processes.js';
import { type Excess, Service } from './service.js';

/** Each question starts a service of its own, and gets its URL. */
answerParent(async ({ workers, excess }: { workers: number; excess: Excess }) => {
  const service = new Service(workers, excess);
  const server = createServer({ keepAliveTimeout: 60_000 }, (request, response) => {
    void service.handle(Number(request.url!.split('/').at(-1))).then((status) => response.writeHead(status).end());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
});
