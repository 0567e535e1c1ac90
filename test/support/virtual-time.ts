import { jest } from '@jest/globals';
import type { Transport } from 'nestjs-feign';

/** Unlike `sleep`, this follows a stopped clock. */
export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Moves a stopped clock on until the work has ended. The work must not wait for a socket. */
export async function fastForward<T>(work: Promise<T>): Promise<T> {
  const state = { hasEnded: false };
  const markEnded = () => (state.hasEnded = true);
  work.then(markEnded, markEnded);
  while (!state.hasEnded) await jest.advanceTimersByTimeAsync(100);
  return work;
}

/** Settings for a client whose service is a function, which resolves to the status of each response. */
export function servedBy(handle: (path: string) => number | Promise<number>): { url: string; transport: Transport } {
  const transport: Transport = { execute: async ({ path }) => ({ status: await handle(path) }) };
  return { url: 'http://service.test', transport };
}

/** A service whose requests take the milliseconds that their path ends in, as with `Api.find(50)`. */
export async function takeRequestedTime(path: string): Promise<number> {
  await pause(Number(path.split('/').at(-1)));
  return 200;
}

/** Resolves to the error of the call, or to undefined if it succeeds. */
async function errorOf(call: Promise<unknown>): Promise<Error | undefined> {
  try {
    await call;
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

/** The errors of those calls that fail. */
export async function errorsOf(calls: Promise<unknown>[]): Promise<Error[]> {
  const errors = await Promise.all(calls.map(errorOf));
  return errors.filter((error) => error !== undefined);
}
