import { execFile } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, copyFileSync, renameSync, utimesSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { folderWith } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { TRANSPORTS } from '../support/clients.js';
import { daemon, freePort } from './daemon.js';

const MB = 2 ** 20;
const FILE_MB = 200;
const CUT_AFTER_BYTES = 55 * MB;

/** An nginx that serves a file of random bytes, and would compress it if it were asked to. */
async function serveFile() {
  const port = await freePort();
  const folder = folderWith({
    'nginx.conf': `
      daemon off; master_process off; pid nginx.pid; events {}
      http {
        access_log off; gzip on; gzip_types *;
        ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path .;`).join(' ')}
        server { listen 127.0.0.1:${port}; root .; }
      }`,
  });
  const path = join(folder, 'file.bin');
  const hash = createHash('sha256');
  for (let megabyte = 0; megabyte < FILE_MB; megabyte++) {
    const bytes = randomBytes(MB);
    hash.update(bytes);
    appendFileSync(path, bytes);
  }
  afterTest(await daemon('nginx', ['-e', 'stderr', '-p', folder, '-c', join(folder, 'nginx.conf')], port));
  return { port, path, checksum: hash.digest('hex') };
}

/** Relays connections to the port, and cuts each one that has carried enough. */
async function cuttingRelay(port: number, onCut: () => void): Promise<string> {
  const relay = createServer((client) => {
    const server = connect(port, '127.0.0.1');
    client.pipe(server).pipe(client);
    client.on('error', () => server.destroy()).on('close', () => server.destroy());
    server.on('error', () => client.destroy());
    server.on('data', () => {
      if (server.bytesRead < CUT_AFTER_BYTES || server.destroyed) return;
      server.destroy();
      onCut();
      client.end();
    });
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => relay.close());
  return `http://127.0.0.1:${(relay.address() as AddressInfo).port}`;
}

async function download(
  url: string,
  transport: string,
): Promise<{ checksum?: string; mostMemory: number; error?: string }> {
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--expose-gc',
    'test/interop/download.mjs',
    url,
    transport,
  ]);
  return JSON.parse(stdout) as never;
}

describe.each(TRANSPORTS)('200 MB from nginx, on %s', (transport) => {
  it('arrive whole through three cuts, and are not held in memory', async () => {
    const { port, checksum } = await serveFile();
    let cuts = 0;
    const result = await download(await cuttingRelay(port, () => cuts++), transport);
    expect([result.error, result.checksum, cuts]).toEqual([undefined, checksum, 3]);
    expect(result.mostMemory).toBeLessThan(30 * MB);
  }, 120_000);

  it('fail if the file is replaced meanwhile', async () => {
    const { port, path } = await serveFile();
    // nginx makes its ETag from the size and the time, and the size stays the same.
    copyFileSync(path, `${path}.new`);
    utimesSync(`${path}.new`, 1, 1);
    const result = await download(await cuttingRelay(port, () => renameSync(`${path}.new`, path)), transport);
    expect(result.error).toContain('cannot go on: the file has changed');
  }, 120_000);
});
