import { type ClientSettings, FeignRejectedError } from 'nestjs-feign';

/** Gives the next limit after one call. Each keeps its own state. */
type Rule = (limit: number, latency: number, inFlight: number, isDropped: boolean) => number;

/** The three rules of Netflix's concurrency-limits, from their published formulas, but with a floor of 1. */
const RULES: Record<string, () => Rule> = {
  AIMD: () => (limit, _, inFlight, isDropped) => (isDropped ? limit * 0.9 : inFlight * 2 >= limit ? limit + 1 : limit),

  Vegas() {
    let [least, untilReset] = [Infinity, 0];
    return (limit, latency, inFlight, isDropped) => {
      if (--untilReset <= 0) [least, untilReset] = [Infinity, 15 * limit * (1 + Math.random())];
      if (!isDropped) least = Math.min(least, latency);
      const [step, queued] = [Math.max(1, Math.floor(Math.log10(limit))), Math.ceil(limit * (1 - least / latency))];
      if (isDropped) return limit - step;
      if (inFlight * 2 < limit) return limit;
      return limit + step * (queued <= step ? 6 : queued < 3 * step ? 1 : queued > 6 * step ? -1 : 0);
    };
  },

  Gradient2() {
    let [long, samples] = [0, 0];
    return (limit, latency, inFlight) => {
      long += (latency - long) * (++samples <= 10 ? 1 / samples : 2 / 601);
      if (long > 2 * latency) long *= 0.95;
      if (inFlight * 2 < limit) return limit;
      const target = limit * Math.max(0.5, Math.min(1, (1.5 * long) / latency)) + 4;
      return limit + (target - limit) / 5;
    };
  },
};

/** A limit around all of a client's calls, which refuses at once. */
function limitedBy(rule: Rule): ClientSettings {
  let [limit, inFlight] = [20, 0];
  async function handle(_: unknown, next: () => Promise<unknown>): Promise<unknown> {
    if (inFlight >= Math.floor(limit)) throw new FeignRejectedError('the limit is reached', {}, 'bulkhead-full');
    const [start, beside] = [performance.now(), ++inFlight];
    function learn(isDropped: boolean): void {
      limit = Math.max(1, Math.min(1000, rule(limit, Math.max(1, performance.now() - start), beside, isDropped)));
    }
    const call = next();
    call.then(
      () => learn(false),
      (error: unknown) => error instanceof FeignRejectedError || learn(true),
    );
    return call.finally(() => inFlight--);
  }
  return { invocationHandlerFactory: { create: () => handle } };
}

export const RIVALS = Object.fromEntries(Object.entries(RULES).map(([name, rule]) => [name, () => limitedBy(rule())]));
