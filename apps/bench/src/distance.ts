import { Feign } from 'nestjs-feign';
import { BenchClient } from './client.js';

export interface DistantServer {
  readonly url: string;
  readonly ca: string;
  readonly size: number;
}

/** The milliseconds for 100 replies at once: without a connection, and then again with those of the first time. */
export async function timeReplies({ url, ca, size }: DistantServer, http2: boolean) {
  const client = Feign.builder().configure({ transport: 'undici', http2, tls: { ca } }).target(BenchClient, url);
  async function time(): Promise<number> {
    const start = performance.now();
    const replies = await Promise.all(Array.from({ length: 100 }, () => client.list()));
    const took = performance.now() - start;
    if (replies.some((reply) => JSON.stringify(reply).length !== size)) throw new Error('A reply is wrong');
    return took;
  }
  const result = { cold: await time(), warm: await time() };
  await Feign.close(client);
  return result;
}
