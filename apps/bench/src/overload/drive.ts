import { Get, Param } from '@nestjs/common';
import { type ClientSettings, Feign, FeignError, remote } from 'nestjs-feign';
import { type Arrival, PHASES, WORK } from './loads.js';

abstract class WorkClient {
  @Get('usual/:work')
  usual(@Param('work') work: number): Promise<void> {
    return remote(work);
  }

  @Get('other/:work')
  other(@Param('work') work: number): Promise<void> {
    return remote(work);
  }
}

/** The first example of the manual's page on resilience, but for its bulkhead. */
const BASE: ClientSettings = {
  timeout: '2s',
  circuitBreaker: { consecutiveFailures: 10 },
  logger: { log: () => undefined },
};

export interface Result {
  readonly at: number;
  readonly duration: number;
  readonly outcome: 'ok' | 'refused' | 'failed';
}

/** Makes each call at its time, whatever has become of the earlier ones. @param replicas Clients that take turns. */
export async function drive(
  arrivals: readonly Arrival[],
  settings: () => ClientSettings,
  replicas = 1,
): Promise<Result[]> {
  const clients = Array.from({ length: replicas }, () =>
    Feign.builder().configure(BASE).configure(settings()).target(WorkClient),
  );
  async function call({ at, method, work }: Arrival, client: WorkClient): Promise<Result> {
    const start = performance.now();
    const outcome = await client[method](work).then(
      () => 'ok' as const,
      (error: Error) => {
        if (error.name === 'FeignRejectedError') return 'refused';
        if (error instanceof FeignError) return 'failed';
        throw error;
      },
    );
    return { at, outcome, duration: performance.now() - start };
  }
  const zero = performance.now() - arrivals[0]!.at;
  const calls: Promise<Result>[] = [];
  for (const arrival of arrivals) {
    const wait = zero + arrival.at - performance.now();
    if (wait >= 1) await new Promise((resolve) => setTimeout(resolve, wait));
    calls.push(call(arrival, clients[calls.length % replicas]!));
  }
  const results = await Promise.all(calls);
  for (const client of clients) await Feign.close(client);
  return results;
}

export const shareOf = (results: readonly Result[], outcome: Result['outcome']): number =>
  results.filter((result) => result.outcome === outcome).length / results.length;

export interface Score {
  /** The share of the capacity that was answered in time, once the overload had lasted 16 s. */
  readonly goodput: number;
  /** The p99 of those answers in milliseconds, or NaN if there were none. */
  readonly p99: number;
  /** The share of calls that succeeded from 3 s after the load had fallen. */
  readonly recovery: number;
}

export function scoreOf(results: readonly Result[], workers: number): Score {
  const { settled, falls, recovered } = PHASES;
  const durations = results
    .filter(
      ({ at, duration, outcome }) =>
        outcome === 'ok' && at + duration >= settled * 1000 && at + duration < falls * 1000,
    )
    .map(({ duration }) => duration)
    .sort((left, right) => left - right);
  return {
    goodput: (durations.length * WORK) / workers / ((falls - settled) * 1000),
    p99: durations[Math.ceil(durations.length * 0.99) - 1] ?? NaN,
    recovery: shareOf(
      results.filter(({ at }) => at >= recovered * 1000),
      'ok',
    ),
  };
}
