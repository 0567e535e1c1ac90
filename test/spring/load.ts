import { sleep, times } from '../support/clients.js';

/** Calls without a break in a few lanes, until `stop`. */
export function steadyLoad<T>(call: () => Promise<T>) {
  const [results, errors] = [[] as T[], [] as string[]];
  let isStopped = false;
  const lanes = times(8, async () => {
    while (!isStopped) {
      await call().then(
        (result) => results.push(result),
        (error) => errors.push(String(error)),
      );
      await sleep(10);
    }
  });
  return { results, errors, stop: () => ((isStopped = true), Promise.all(lanes)) };
}

/** As `until`, with the patience that a JVM needs. */
export async function eventually(condition: () => unknown): Promise<void> {
  for (const end = Date.now() + 120_000; !(await condition()); await sleep(100)) {
    if (Date.now() > end) throw new Error(`Never became true: ${String(condition)}`);
  }
}
