import { getHeapStatistics } from 'node:v8';

const BYTES_PER_MB = 2 ** 20;

/** The share of the heap that one parser may fill. The rest is for the application, and for the parser's garbage. */
const HEAP_SHARE = 0.55;

/** The most bytes of heap that the parsed form of one input may take. */
export const HEAP_BUDGET = getHeapStatistics().heap_size_limit * HEAP_SHARE;

/**
 * Throws if `bytes` is over the budget. Call it before parsing, because running out of heap ends the process, and no
 * `catch` can prevent that.
 * @param what The subject of the error's message, such as `its JSON`.
 */
export function requireHeap(bytes: number, what: string): void {
  if (bytes <= HEAP_BUDGET) return;

  const budgetMb = Math.round(HEAP_BUDGET / BYTES_PER_MB);
  throw new RangeError(`${what} would take more than ${budgetMb} MB of the heap. Raise --max-old-space-size`);
}

/** Counts how often a character occurs in a text. Parsers estimate the heap that they need from such counts. */
export function countOf(character: string, text: string): number {
  let count = 0;
  let index = text.indexOf(character);
  while (index >= 0) {
    count++;
    index = text.indexOf(character, index + 1);
  }
  return count;
}
