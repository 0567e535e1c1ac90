/** Milliseconds of work in an ordinary call. */
export const WORK = 100;

/** A call, with its time in milliseconds from the start. */
export interface Arrival {
  readonly at: number;
  readonly method: 'usual' | 'other';
  readonly work: number;
}

export type Random = () => number;

/** A linear congruential generator, whose first values are dropped as they resemble the seed. */
export function seeded(seed: number): Random {
  let state = seed;
  const next = (): number => ((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) + 0.5) / 2 ** 32;
  for (let turn = 0; turn < 10; turn++) next();
  return next;
}

type Kind = () => Omit<Arrival, 'at'>;
export const fixed =
  (work: number): Kind =>
  () => ({ method: 'usual', work });

/** Independent callers, at a mean rate in calls a millisecond, between two times in seconds. */
export function poisson(random: Random, rate: number, [from, to]: [number, number], kind = fixed(WORK)): Arrival[] {
  const arrivals: Arrival[] = [];
  for (let at = from * 1000; (at -= Math.log(random()) / rate) < to * 1000;) arrivals.push({ at, ...kind() });
  return arrivals;
}

/** In seconds from the start of the overload. Goodput counts from `settled`, which is eight of the client's timeouts. */
export const PHASES = { settled: 16, falls: 32, recovered: 35, ends: 50 };

/** Three times the capacity, and then half. With `warm`, half the capacity comes first for that many seconds. */
export function overload(workers: number, random: Random, warm = 0): Arrival[] {
  const capacity = workers / WORK;
  const { falls, ends } = PHASES;
  return [
    ...poisson(random, capacity / 2, [-warm, 0]),
    ...poisson(random, capacity * 3, [0, falls]),
    ...poisson(random, capacity / 2, [falls, ends]),
  ];
}

/** Loads of half the capacity, for 40 seconds, that a limit could take for an overload. */
export const HEALTHY: Record<string, (workers: number, random: Random) => Arrival[]> = {
  'fast and slow methods'(workers, random) {
    const mixed =
      (share: number): Kind =>
      () =>
        random() < share ? { method: 'other', work: 400 } : { method: 'usual', work: 20 };
    const atHalf = (share: number, span: [number, number]) =>
      poisson(random, workers / 2 / (400 * share + 20 * (1 - share)), span, mixed(share));
    return [...atHalf(0.1, [0, 20]), ...atHalf(0.7, [20, 40])];
  },

  /** Log-normal, with a median of 61 ms and a p99 of ten times that. */
  'a long tail'(workers, random) {
    const normal = (): number => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
    return poisson(random, workers / WORK / 2, [0, 40], () => ({
      method: 'usual',
      work: Math.ceil(WORK * Math.exp(normal() - 0.5)),
    }));
  },

  /** A second's work comes at once, and the steady load follows a second later. */
  'a burst after idling'(workers, random) {
    const burst = Array.from({ length: (workers * 1000) / WORK }, (): Arrival => ({
      at: 25_000,
      method: 'usual',
      work: WORK,
    }));
    const half = workers / WORK / 2;
    return [...poisson(random, half, [0, 10]), ...burst, ...poisson(random, half, [26, 40])];
  },

  /** The rate stays, and is half of the new capacity. */
  'slower for good'(workers, random) {
    const rate = workers / (3 * WORK) / 2;
    return [...poisson(random, rate, [0, 12]), ...poisson(random, rate, [12, 40], fixed(3 * WORK))];
  },
};
