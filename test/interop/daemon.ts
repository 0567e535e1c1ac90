import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { until } from '../support/clients.js';
import { deadUrl } from '../support/server.js';

export const freePort = async (): Promise<number> => Number(new URL(await deadUrl()).port);

function isListening(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => (socket.destroy(), resolve(true))).on('error', () =>
      resolve(false),
    );
  });
}

/** Starts a server of the system, waits until it listens on that port of loopback, and gives the way to stop it. */
export async function daemon(command: string, args: string[], port: number): Promise<() => Promise<void>> {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn(command, args, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  let output = '';
  child.stderr.on('data', (chunk) => (output += String(chunk)));
  const ended = once(child, 'close').catch((error: Error) => (output += error.message));
  await until(() => child.exitCode !== null || isListening(port));
  if (child.exitCode === null) return async () => void (child.kill(), await ended);
  await ended;
  throw new Error(`${command} did not start. Are the packages of .ci/run installed?\n${output}`);
}
