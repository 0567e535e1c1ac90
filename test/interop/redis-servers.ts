import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { folderWith } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { until } from '../support/clients.js';
import { daemon, freePort } from './daemon.js';

export interface RedisServer {
  readonly host: string;
  readonly port: number;
  /** Runs `redis-cli`, and gives its output. */
  cli(this: void, ...args: string[]): Promise<string>;
  stop(this: void): Promise<void>;
}

const host = '127.0.0.1';

/** One server with these lines of configuration, until the end of the test. */
export async function startRedis(lines: string[] = [], ...flags: string[]): Promise<RedisServer> {
  const [port, folder] = [await freePort(), folderWith({})];
  const file = join(folder, 'redis.conf');
  const always = [`bind ${host}`, `port ${port}`, `dir ${folder}`];
  writeFileSync(file, [...always, ...(flags.length > 0 ? [] : ['save ""']), ...lines].join('\n'));
  const stop = await daemon('redis-server', [file, ...flags], port);
  afterTest(stop);
  const cli = async (...args: string[]): Promise<string> =>
    (await promisify(execFile)('redis-cli', ['-h', host, '-p', String(port), ...args])).stdout.trim();
  return { host, port, cli, stop };
}

/** Three masters. */
export async function startCluster(): Promise<RedisServer[]> {
  const nodes: RedisServer[] = [];
  while (nodes.length < 3) nodes.push(await startRedis(['cluster-enabled yes', `cluster-port ${await freePort()}`]));
  await nodes[0]!.cli('--cluster', 'create', ...nodes.map(({ port }) => `${host}:${port}`), '--cluster-yes');
  for (const { cli } of nodes) await until(async () => (await cli('cluster', 'info')).includes('cluster_state:ok'));
  return nodes;
}

/** A master called `main`, its replica, and a sentinel that knows both. */
export async function startSentinel() {
  const master = await startRedis(['repl-diskless-sync-delay 0']);
  const replica = await startRedis([`replicaof ${host} ${master.port}`]);
  await until(async () => (await replica.cli('info', 'replication')).includes('master_link_status:up'));
  const sentinel = await startRedis([`sentinel monitor main ${host} ${master.port} 1`], '--sentinel');
  await until(async () => (await sentinel.cli('sentinel', 'replicas', 'main')).includes('master-link-status\nok'));
  return { master, replica, sentinel };
}
