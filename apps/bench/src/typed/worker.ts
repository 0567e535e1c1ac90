import assert from 'node:assert/strict';
import 'reflect-metadata';
import { plainToInstance } from 'class-transformer';
import { validateSync } from 'class-validator';
import { Feign } from 'nestjs-feign';
import { answerParent } from '../processes.js';
import { median } from '../report.js';
import { TypedOrders } from './orders.client.js';
import { OrderDto, ordersAsJson, OrderSchema } from './orders.js';

const ROUNDS = 9;
const WARM_UP_ROUNDS = 2;
/** The contenders take short turns, so that a change in the machine's speed reaches them all. */
const TURNS_PER_ROUND = 51;
const BYTES_PER_TURN = 200 * 1024;

/** The microseconds of CPU that each contender needs to parse and check one body, for each round. */
export type TypedTimes = Record<'JSON.parse' | '@Typed' | 'zod' | 'class-transformer', number[]>;

async function cpuOf(count: number, call: () => Promise<unknown>): Promise<number> {
  const before = process.cpuUsage();
  for (let index = 0; index < count; index++) await call();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / count;
}

function withClassTransformer(text: string): OrderDto[] {
  const orders = plainToInstance(OrderDto, JSON.parse(text) as object[]);
  for (const order of orders) assert.equal(validateSync(order).length, 0);
  return orders;
}

/**
 * Each contender makes whole calls to a transport in memory. The others get the body as text, and parse it themselves.
 * The cost of a call that only gets the text is taken off each.
 */
answerParent(async ({ bytes }: { bytes: number }) => {
  const body = Buffer.from(ordersAsJson(bytes));
  const transport = {
    execute: () => Promise.resolve({ status: 200, headers: { 'Content-Type': 'application/json' }, body }),
  };
  const client = Feign.builder()
    .configure({ transport, replyTypes: 'strict', methods: { text: { responseType: 'text' } } })
    .target(TypedOrders, 'http://127.0.0.1:1');
  const schema = OrderSchema.array();

  const contenders: Record<keyof TypedTimes, () => Promise<unknown>> = {
    'JSON.parse': async () => JSON.parse(await client.text()) as unknown,
    '@Typed': () => client.list(),
    zod: async () => schema.parse(JSON.parse(await client.text())),
    'class-transformer': async () => withClassTransformer(await client.text()),
  };
  assert.deepEqual(await contenders['@Typed'](), await contenders.zod());

  const times: TypedTimes = { 'JSON.parse': [], '@Typed': [], zod: [], 'class-transformer': [] };
  const callsPerTurn = Math.ceil(BYTES_PER_TURN / bytes);
  const cpuBeyondCall = async (name: keyof TypedTimes): Promise<number> =>
    (await cpuOf(callsPerTurn, contenders[name])) - (await cpuOf(callsPerTurn, () => client.text()));

  async function measureInTurns(names: readonly (keyof TypedTimes)[], turns: number): Promise<void> {
    for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
      const samples = names.map((): number[] => []);
      for (let turn = 0; turn < turns; turn++) {
        for (const [index, name] of names.entries()) samples[index]!.push(await cpuBeyondCall(name));
      }
      if (round >= 0) names.forEach((name, index) => times[name].push(median(samples[index]!)));
    }
  }

  await measureInTurns(['JSON.parse', '@Typed', 'zod'], TURNS_PER_ROUND);
  // It runs last and alone, so that no other contender pays for its garbage.
  await measureInTurns(['class-transformer'], /* turns */ 3);
  return times;
});
