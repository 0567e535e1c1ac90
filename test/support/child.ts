import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { ClientSettings } from 'nestjs-feign';

export interface Job {
  settings?: ClientSettings;
  /** Reads the reply as a stream of elements, or as XML. */
  reads?: 'elements' | 'xml';
  /** Makes this many calls at once, twice, and gives the distinct lengths of their results. */
  callers?: number;
  /** Starts an application with this file, in place of a call. */
  file?: string;
}

/** Runs the built package in a process with a 256 MB heap. It gives the start of the result, or the error. */
export async function inChild(job: Job, env: object = {}): Promise<{ result?: string; error?: string }> {
  const args = ['--max-old-space-size=256', fileURLToPath(new URL('child.mjs', import.meta.url)), JSON.stringify(job)];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env: { ...process.env, ...env } });
  return JSON.parse(stdout) as object;
}
