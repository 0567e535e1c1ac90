#!/usr/bin/env node
import { fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { EXIT_FAILURE } from './exit-codes.js';

const CHILD_FLAG = '--in-child';
const V8_OUT_OF_MEMORY_REPORT = /<--- Last few GCs|JavaScript heap out of memory/;
const OUT_OF_MEMORY_MESSAGE =
  'error: the description needs more memory than the heap has. Raise --max-old-space-size in NODE_OPTIONS';

/** A process cannot catch running out of memory. So a child process does the work, and its parent explains a crash. */
function runAsParent(args: string[]): void {
  const child = fork(fileURLToPath(import.meta.url), [CHILD_FLAG, ...args], {
    stdio: ['inherit', 'inherit', 'pipe', 'ipc'],
  });

  let isOutOfMemory = false;
  child.stderr!.setEncoding('utf8').on('data', (text: string) => {
    if (V8_OUT_OF_MEMORY_REPORT.test(text)) isOutOfMemory = true;
    if (!isOutOfMemory) process.stderr.write(text);
  });

  child.on('close', (exitCode) => {
    if (isOutOfMemory) {
      console.error(OUT_OF_MEMORY_MESSAGE);
      process.exitCode = EXIT_FAILURE;
    } else {
      process.exitCode = exitCode ?? EXIT_FAILURE;
    }
  });
}

async function runAsChild(args: string[]): Promise<void> {
  // If the parent is killed, the child must not go on alone.
  process.once('disconnect', () => process.exit(EXIT_FAILURE));

  // The commands are imported only here, so that the parent does not load them too.
  const { runCommand } = await import('./commands.js');
  const exitCode = await runCommand(args, console);

  // A file that `check` has loaded may hold the process open, so the process exits as soon as its output is flushed.
  // The callback of an empty write runs once all earlier writes are done.
  process.stderr.write('', () => {
    process.stdout.write('', () => process.exit(exitCode));
  });
}

const args = process.argv.slice(2);
if (args[0] === CHILD_FLAG) {
  await runAsChild(args.slice(1));
} else {
  runAsParent(args);
}
