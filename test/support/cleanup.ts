import { afterEach, jest } from '@jest/globals';

const cleanups: (() => unknown)[] = [];

/** Runs after the current test, the latest first. */
export function afterTest(cleanup: () => unknown): void {
  cleanups.push(cleanup);
}

afterEach(async () => {
  // A cleanup may wait for a timer.
  jest.useRealTimers();
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});
