import assert from 'node:assert/strict';
import { registerFeignMetrics } from 'nestjs-feign/prometheus';
import { register } from 'prom-client';
import { BenchClient, injectClient, startWithDashboard } from './client.js';
import { cpuOf, inLanes, interleaved } from './lanes.js';
import { SMALL } from './payloads.js';
import { answerParent } from './processes.js';

/** A round is about half a second of calls for each side. They take turns within it, as the machine's speed varies. */
const [TURNS, CALLS] = [8, 2000];
const WARM_UP = 3;
const ROUNDS = 41;

/** The CPU of a call, round by round. The difference is small, so both sides run in one process. */
answerParent(async ({ url }: { url: string }) => {
  const settings = { url, transport: 'undici' } as const;
  const [plain, { app, look }] = [await injectClient(settings), await startWithDashboard(BenchClient, settings)];
  const calls = (client: BenchClient) =>
    cpuOf(() => inLanes(32, CALLS, async () => assert((await client.find('42', 'name')).name === SMALL.name)));
  async function metered(work: () => Promise<number>): Promise<number> {
    const stop = registerFeignMetrics();
    return work().finally(stop);
  }

  const rounds: [watched: number[], plain: number[]] = [[], []];
  for (let round = 0; round < WARM_UP + ROUNDS; round++) {
    const turns = await interleaved(['watched', 'plain'], TURNS, (name) =>
      name === 'watched' ? metered(() => calls(app.get(BenchClient))) : calls(plain),
    );
    turns.get('watched')!.push(await metered(() => cpuOf(() => Promise.all([look(), register.metrics()]))));
    for (const [side, times] of [...turns.values()].entries())
      rounds[side]!.push(times.reduce((sum, time) => sum + time) / TURNS / CALLS);
  }
  return rounds.map((each) => each.slice(WARM_UP));
});
