// Some tests run the built package in a process of their own.
import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

export default function buildIfStale() {
  const sources = readdirSync('libs', { recursive: true }).map((path) => changedAt(`libs/${path}`));
  if (Math.max(...sources) > changedAt('dist/schema.json'))
    execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
}
