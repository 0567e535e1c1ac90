import { readFileSync, writeFileSync } from 'node:fs';
import type { Observation } from './observation.js';

const FILE = new URL('recorded.json', import.meta.url);

/** What Spring did, by the titles of the vectors. `RECORD=1 npm run test:spring` writes it anew. */
export const readRecorded = () => JSON.parse(readFileSync(FILE, 'utf8')) as Record<string, Observation>;

/** One line for each vector, so that a change shows in a diff. */
export function writeRecorded(all: Record<string, Observation>): void {
  const lines = Object.entries(all).map(
    ([title, observation]) => `${JSON.stringify(title)}: ${JSON.stringify(observation)}`,
  );
  writeFileSync(FILE, `{\n${lines.join(',\n')}\n}\n`);
}
