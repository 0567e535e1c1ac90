// Some slow tests run the built package in a process of their own, or compile against its types.
import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

export default function buildIfStale() {
  // Each `npm test` writes the generated page again, so its date says nothing.
  const sources = readdirSync('libs', { recursive: true }).filter((path) => !path.endsWith('page.generated.ts'));
  const lastEdit = Math.max(...sources.map((path) => changedAt(`libs/${path}`)));
  if (lastEdit > changedAt('dist/schema.json')) {
    execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
  }
}
