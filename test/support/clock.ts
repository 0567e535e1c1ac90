import { jest } from '@jest/globals';
// It brings the real clock back after each test.
import './cleanup.js';

/** Sockets need some of these, and `until` needs the date. `sleep` stays real too. */
const LEFT_REAL = ['Date', 'hrtime', 'nextTick', 'queueMicrotask', 'setImmediate', 'clearImmediate'] as const;

function useClock(advanceTimers: number | false): void {
  jest.useFakeTimers({ advanceTimers, doNotFake: [...LEFT_REAL] });
}

/** Stops timers and `performance.now` for this test. Only `advance` moves them. Call it before making a client. */
export function stopClock(): void {
  useClock(false);
}

export function advance(milliseconds: number): void {
  jest.advanceTimersByTime(milliseconds);
}

/**
 * Lets timers and `performance.now` move by at most 1 ms for each turn of the event loop, for this test. A busy machine
 * then slows the clock as much as the work, and so causes no timeout. Call it before making a client.
 */
export function paceClock(): void {
  useClock(1);
}
