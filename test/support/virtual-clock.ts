import FakeTimers from '@sinonjs/fake-timers';
import { seeded } from '../../apps/bench/src/overload/loads.js';

/** The date at which the virtual clock starts. `performance.now` starts at 0. */
export const VIRTUAL_START = Date.UTC(2030, 0, 1);

const LONGEST_RUN_MS = 3 * 24 * 3600_000;

/**
 * Runs work that uses no sockets, and jumps from each timer to the next. `Math.random` is seeded meanwhile, so the
 * result never varies. Rejects if the work hangs.
 */
export async function onVirtualClock<Result>(work: () => Promise<Result>, seed = 1): Promise<Result> {
  const { random } = Math;
  const clock = FakeTimers.install({
    now: VIRTUAL_START,
    toFake: ['setTimeout', 'clearTimeout', 'performance', 'Date'],
    // The sockets of an earlier test may still be closing.
    shouldClearNativeTimers: true,
  });
  Math.random = seeded(seed);
  try {
    const state = { isDone: false };
    const result = work();
    const markDone = () => (state.isDone = true);
    result.then(markDone, markDone);

    while (true) {
      await new Promise((resolve) => setImmediate(resolve));
      if (state.isDone) return await result;
      if (clock.countTimers() === 0) throw new Error('The work hangs: it waits, and no timer is set');
      if (performance.now() > LONGEST_RUN_MS) throw new Error('The work hangs: it has waited for three days');
      clock.next();
    }
  } finally {
    Math.random = random;
    clock.uninstall();
  }
}
