import assert from 'node:assert/strict';
import { registerFeignMetrics } from 'nestjs-feign/prometheus';
import { register } from 'prom-client';
import { BenchClient, injectClient, startWithDashboard } from './client.js';
import { inLanes, interleaved } from './lanes.js';
import { SMALL } from './payloads.js';
import { answerParent } from './processes.js';

/** About half a second of calls. */
const CALLS = 15_000;
const WARM_UP = 3;
const ROUNDS = 41;

/** The CPU of a call, round by round. The difference is small, so the two take turns within one process. */
answerParent(async ({ url }: { url: string }) => {
  const settings = { url, transport: 'undici' } as const;
  const [plain, { app, look }] = [await injectClient(settings), await startWithDashboard(BenchClient, settings)];
  const calls = (client: BenchClient) =>
    inLanes(32, CALLS, async () => assert((await client.find('42', 'name')).name === SMALL.name));
  async function watched(): Promise<void> {
    const stop = registerFeignMetrics();
    await calls(app.get(BenchClient));
    await Promise.all([look(), register.metrics()]);
    stop();
  }
  const rounds = await interleaved(['watched', 'plain'], WARM_UP + ROUNDS, async (name) => {
    const before = process.cpuUsage();
    await (name === 'watched' ? watched() : calls(plain));
    const { user, system } = process.cpuUsage(before);
    return (user + system) / CALLS;
  });
  return [...rounds.values()].map((each) => each.slice(WARM_UP));
});
