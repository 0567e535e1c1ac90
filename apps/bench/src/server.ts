import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline, Readable } from 'node:stream';
import { answerParent } from './processes.js';
import { BLOCK, LARGE, SMALL } from './payloads.js';

const small = Buffer.from(JSON.stringify(SMALL));
const large = Buffer.from(JSON.stringify(LARGE));

function* blocks(bytes: number): Generator<Buffer> {
  for (let sent = 0; sent < bytes; sent += BLOCK.length) yield BLOCK;
}

let counted = 0;

function handle(request: IncomingMessage, response: ServerResponse): void {
  const { url = '' } = request;
  const send = (body: Buffer | string, status = 200): void =>
    void response.writeHead(status, { 'Content-Type': 'application/json', 'Content-Length': body.length }).end(body);
  if (request.method === 'POST') {
    let received = 0;
    request.on('data', (chunk: Buffer) => (received += chunk.length)).on('end', () => send(`{"received":${received}}`));
  } else if (/^\/items\/\d+\?fields=name\d*$/.test(url)) {
    send(small);
  } else if (url.startsWith('/method')) {
    send(small);
  } else if (url === '/items') {
    send(large);
  } else if (url.startsWith('/lines/')) {
    response.writeHead(200, { 'Content-Type': 'application/x-ndjson' });
    pipeline(Readable.from(blocks(Number(url.slice('/lines/'.length)))), response, () => undefined);
  } else if (url.startsWith('/after/')) {
    counted++;
    setTimeout(() => send(small), parseInt(url.slice('/after/'.length)));
  } else if (url === '/count') {
    send(String(counted));
  } else if (url.startsWith('/items/reset')) {
    response.destroy();
  } else {
    send('{}', 500);
  }
}

async function listen(): Promise<string> {
  const server = createServer({ keepAliveTimeout: 600_000 }, handle).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

answerParent(({ ports }: { ports: number }) => Promise.all(Array.from({ length: ports }, listen)));
