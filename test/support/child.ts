import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { ClientSettings } from 'nestjs-feign';
import { folderWith } from './apps.js';

export interface Job {
  settings?: ClientSettings;
  /** Reads the reply as a stream of elements, as XML, as a SOAP result, or as `@Returns(Number)` does. */
  reads?: 'elements' | 'xml' | 'soap' | 'number';
  /** Makes this many calls at once, twice, and gives the distinct lengths of their results. */
  callers?: number;
  /** Starts an application with this file, in place of a call. */
  file?: string;
  /** Gives the value of this key in that application. */
  property?: string;
  /** Calls that application's client `users`. */
  calls?: boolean;
}

export interface JobOutcome {
  result?: string;
  error?: string;
  /** The application's first warning. */
  warning?: string;
}

/** A child is ended before its test's own limit, since one that is stuck in a loop would outlive the test. */
const TIME_LIMIT_MS = 100_000;

/** Runs the built package in a process with a 256 MB heap. It gives the start of the result, or the error. */
export async function inChild(job: Job, env: object = {}): Promise<JobOutcome> {
  const args = ['--max-old-space-size=256', fileURLToPath(new URL('child.mjs', import.meta.url)), JSON.stringify(job)];
  const options = { env: { ...process.env, ...env }, timeout: TIME_LIMIT_MS, killSignal: 'SIGKILL' as const };
  const { stdout } = await promisify(execFile)(process.execPath, args, options);
  return JSON.parse(stdout) as object;
}

/** Starts an application in such a process, with one configuration file of this name and text. */
export function startInChild(name: string, text: string, job: Job = {}): Promise<JobOutcome> {
  return inChild({ ...job, file: join(folderWith({ [name]: text }), name) });
}
