import { createSocket } from 'node:dgram';
import dns from 'node:dns';
import { once } from 'node:events';
import { jest } from '@jest/globals';
import { afterTest } from './cleanup.js';

const HEADER_BYTES = 12;
/** A question ends with its type and its class. */
const QUESTION_END_BYTES = 4;
/** The name of the question, the type A, the class IN, no lifetime, and the length of an address. */
const START_OF_RECORD = [0xc0, HEADER_BYTES, 0, 1, 0, 1, 0, 0, 0, 0, 0, 4];

function answer(query: Buffer, addresses: readonly string[]): Buffer {
  const questionEnd = query.indexOf(0, HEADER_BYTES) + 1 + QUESTION_END_BYTES;
  const header = Buffer.from([query[0]!, query[1]!, 0x81, 0x80, 0, 1, 0, addresses.length, 0, 0, 0, 0]);
  const records = addresses.map((address) => Buffer.from([...START_OF_RECORD, ...address.split('.').map(Number)]));
  return Buffer.concat([header, query.subarray(HEADER_BYTES, questionEnd), ...records]);
}

/**
 * Starts a DNS server on loopback, and has this process look all names up there. Each list of addresses answers one query,
 * and the last answers all that follow.
 */
export async function serveDns(...answers: string[][]): Promise<{ queries: number }> {
  const state = { queries: 0 };
  const socket = createSocket('udp4');
  socket.on('message', (query, { port, address }) => {
    const addresses = answers[Math.min(state.queries++, answers.length - 1)]!;
    socket.send(answer(query, addresses), port, address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');

  // The system's resolver cannot be pointed at another server, so Node's own stands in for it.
  const resolver = new dns.Resolver();
  resolver.setServers([`127.0.0.1:${socket.address().port}`]);
  function lookup(name: string, options: dns.LookupOptions, done: (...results: unknown[]) => void): void {
    resolver.resolve4(name, (error, addresses) => {
      if (error) done(error);
      else if (options.all) {
        done(
          null,
          addresses.map((address) => ({ address, family: 4 })),
        );
      } else done(null, addresses[0], 4);
    });
  }
  const spy = jest.spyOn(dns, 'lookup').mockImplementation(lookup as never);
  afterTest(() => [spy.mockRestore(), socket.close()]);
  return state;
}
