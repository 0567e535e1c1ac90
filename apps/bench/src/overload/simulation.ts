import FakeTimers from '@sinonjs/fake-timers';
import type { ClientSettings, Transport } from 'nestjs-feign';
import { drive, type Result } from './drive.js';
import { type Arrival, seeded } from './loads.js';
import type { Service } from './service.js';

/** Milliseconds on the network, each way. */
const DISTANCE = 1;

const travel = () => new Promise((resolve) => setTimeout(resolve, DISTANCE));

/** Runs the library's own stages against a service in this process, on a virtual clock. The result never varies. */
export async function simulate(
  service: Pick<Service, 'handle'>,
  arrivals: readonly Arrival[],
  settings: () => ClientSettings,
  replicas = 1,
): Promise<Result[]> {
  const transport: Transport = {
    async execute({ path }) {
      await travel();
      const status = await service.handle(Number(path.split('/').at(-1)));
      await travel();
      return { status };
    },
  };
  const { random } = Math;
  const clock = FakeTimers.install({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  // The back-off between retries is random.
  Math.random = seeded(arrivals.length);
  try {
    const state = { isDone: false };
    const driving = drive(arrivals, () => ({ url: 'http://service.test', transport, ...settings() }), replicas);
    const ended = driving.finally(() => (state.isDone = true));
    while (!state.isDone) await clock.tickAsync(1000);
    return await ended;
  } finally {
    Math.random = random;
    clock.uninstall();
  }
}
