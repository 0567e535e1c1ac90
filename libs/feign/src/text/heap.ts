import { getHeapStatistics } from 'node:v8';

/** What one reader may take. The rest is for the application, and for the garbage that reading leaves. */
export const HEAP_BUDGET = getHeapStatistics().heap_size_limit * 0.55;

/** Refuses input whose parsed form would end the process, which no `catch` could prevent. */
export function requireHeap(bytes: number, what: string): void {
  if (bytes <= HEAP_BUDGET) return;
  const budget = Math.round(HEAP_BUDGET / 2 ** 20);
  throw new RangeError(`${what} would take more than ${budget} MB of the heap. Raise --max-old-space-size`);
}

export function countOf(mark: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(mark); at >= 0; at = text.indexOf(mark, at + 1)) count++;
  return count;
}
