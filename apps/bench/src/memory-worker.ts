import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { FeignNetworkError, FeignResponseError } from 'nestjs-feign';
import { type BenchClient, injectClient, type TransportName } from './client.js';
import { inLanes } from './lanes.js';
import { BLOCK, LINE, SMALL } from './payloads.js';
import { answerParent } from './processes.js';

/** Heap in use after each of these numbers of calls, of which one in twenty fails. */
async function heapAfter(client: BenchClient, marks: number[]): Promise<number[]> {
  async function call(index: number): Promise<void> {
    if (index % 20 !== 0) assert.equal((await client.find('42', 'name')).name, SMALL.name);
    else if (index % 400 !== 0) await assert.rejects(client.find('broken', 'name'), FeignResponseError);
    else await assert.rejects(client.find('reset', 'name'), FeignNetworkError);
  }
  const sizes: number[] = [];
  for (const [index, mark] of marks.entries()) {
    await inLanes(32, mark - (marks[index - 1] ?? 0), call);
    globalThis.gc!();
    sizes.push(process.memoryUsage().heapUsed);
  }
  return sizes;
}

/** Each gives the bytes that it has moved. The readers pause now and then, so that they are the slower side. */
const STREAMS = {
  async up(client: BenchClient, bytes: number): Promise<number> {
    function* blocks(): Generator<Buffer> {
      for (let sent = 0; sent < bytes; sent += BLOCK.length) yield Buffer.from(BLOCK);
    }
    return (await client.create(Readable.from(blocks(), { objectMode: false }))).received;
  },

  async down(client: BenchClient, bytes: number): Promise<number> {
    let [received, chunks] = [0, 0];
    for await (const chunk of await client.download(bytes)) {
      received += (chunk as Buffer).length;
      if (++chunks % 16 === 0) await sleep(1);
    }
    return received;
  },

  async 'JSON Lines'(client: BenchClient, bytes: number): Promise<number> {
    let lines = 0;
    for await (const { text } of client.lines(bytes)) {
      assert.equal(text.length, 1012);
      if (++lines % 1000 === 0) await sleep(1);
    }
    return lines * LINE.length;
  },
};

export type Direction = keyof typeof STREAMS;
export type MemoryQuestion = { url: string; transport: TransportName } & (
  { marks: number[] } | { direction: Direction; bytes: number }
);

answerParent(async (question: MemoryQuestion) => {
  const client = await injectClient({ url: question.url, transport: question.transport });
  if ('marks' in question) return heapAfter(client, question.marks);
  assert.equal(await STREAMS[question.direction](client, question.bytes), question.bytes);
  return process.resourceUsage().maxRSS * 1024;
});
