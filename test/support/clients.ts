import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { type ClientSettings, Feign, FeignConfigError, type FeignLogger } from 'nestjs-feign';
import { afterTest } from './cleanup.js';
import { type Handler, serve } from './server.js';

export { sleep };

export const TRANSPORTS = ['axios', 'undici'] as const;
export type Class<T = object> = abstract new () => T;

export class Lines implements FeignLogger {
  readonly lines: string[] = [];
  readonly warnings: string[] = [];

  log(message: string): void {
    this.lines.push(message);
  }

  warn(message: string): void {
    this.warnings.push(message);
  }

  error(message: string): void {
    this.warnings.push(message);
  }
}

/** A client that is quiet, retries without a wait, and closes after the test. */
export function build<T extends object>(
  type: Class<T>,
  settings: ClientSettings,
  fallback?: (cause: Error) => object,
): T {
  const builder = Feign.builder()
    .configure({ logger: new Lines(), retry: { period: 1 } })
    .configure(settings);
  if (fallback) builder.fallbackFactory({ create: fallback });
  const client = builder.target(type);
  afterTest(() => Feign.close(client));
  return client;
}

/** A server, and a client of it. */
export async function connect<T extends object>(type: Class<T>, settings: ClientSettings = {}, handler?: Handler) {
  const server = await serve(handler);
  return { server, client: build(type, { url: server.url, ...settings }) };
}

/** What the promise rejects with. */
export async function failure<T = Error>(promise: Promise<unknown>): Promise<T> {
  const outcome = await promise.then(
    (value) => ({ value }),
    (error: T) => ({ error }),
  );
  if ('error' in outcome) return outcome.error;
  throw new Error(`Expected a rejection, but got ${inspect(outcome.value, { depth: 1 })}`);
}

/** The message of the `FeignConfigError` that building gives. */
export function startupError(type: Class, settings: unknown = {}): string {
  try {
    build(type, { url: 'http://127.0.0.1:1', ...(settings as ClientSettings) });
  } catch (error) {
    if (error instanceof FeignConfigError) return error.message;
    throw error;
  }
  throw new Error('Expected a FeignConfigError');
}

export async function until(condition: () => unknown, milliseconds = 20_000): Promise<void> {
  for (const end = Date.now() + milliseconds; !(await condition()); await sleep(5)) {
    if (Date.now() > end) throw new Error(`Never became true: ${String(condition)}`);
  }
}

export async function collect<T>(elements: AsyncIterable<T>, into: T[] = []): Promise<T[]> {
  for await (const element of elements) into.push(element);
  return into;
}

export const times = <T>(count: number, make: (index: number) => T): T[] =>
  Array.from({ length: count }, (_, index) => make(index));
