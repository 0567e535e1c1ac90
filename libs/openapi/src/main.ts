#!/usr/bin/env node
import { fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const IN_CHILD = '--in-child';
const TOO_LARGE =
  'error: the description needs more memory than the heap has. Raise --max-old-space-size in NODE_OPTIONS';

/** No `catch` sees the heap run out, so the work is done in a process whose end can be explained. */
function supervise(args: string[]): void {
  const child = fork(fileURLToPath(import.meta.url), [IN_CHILD, ...args], {
    stdio: ['inherit', 'inherit', 'pipe', 'ipc'],
  });
  let isOutOfMemory = false;
  child.stderr!.setEncoding('utf8').on('data', (text: string) => {
    isOutOfMemory ||= /<--- Last few GCs|JavaScript heap out of memory/.test(text);
    if (!isOutOfMemory) process.stderr.write(text);
  });
  child.on('close', (code) => {
    if (isOutOfMemory) console.error(TOO_LARGE);
    process.exitCode = isOutOfMemory ? 2 : (code ?? 2);
  });
}

const [first, ...rest] = process.argv.slice(2);
if (first === IN_CHILD) {
  process.once('disconnect', () => process.exit(2));
  const code = await (await import('./commands.js')).runCommand(rest, console);
  // A file that `check` has loaded may hold the process open.
  process.stderr.write('', () => process.stdout.write('', () => process.exit(code)));
} else {
  supervise(process.argv.slice(2));
}
