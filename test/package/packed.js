// What all tests of the packed package share: its tarball, a temporary folder, and ways to run commands and servers.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

export const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
export const root = mkdtempSync(join(tmpdir(), 'feign-package-'));
export const tarball = join(root, `${manifest.name}-${manifest.version}.tgz`);

/** Runs a command that may fail, and returns its exit code and what it has printed. */
export async function attempt(cwd, command, ...args) {
  console.log(`> ${command} ${args.join(' ')}`);
  try {
    return { code: 0, ...(await promisify(execFile)(command, args, { cwd })) };
  } catch ({ code, signal, stdout, stderr }) {
    return { code: code ?? signal, stdout, stderr };
  }
}

/** Runs a command that must succeed, and returns its standard output. */
export async function run(cwd, command, ...args) {
  const { code, stdout, stderr } = await attempt(cwd, command, ...args);
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code}\n${stderr}\n${stdout}`);
  return stdout;
}

/** The arguments that make `npx` run a command of the project, and never download one. */
export const local = (...command) => ['npx', '--no', '--', ...command];

export const install = (folder, ...args) => run(folder, 'npm', 'install', '--no-audit', '--ignore-scripts', ...args);

/** Installs a release of Node, and returns the path of its program. */
export async function installNode(major) {
  const binary = `node-${major}@npm:node-${process.platform}-${process.arch}@${major}`;
  await install(root, '--no-bin-links', '--prefix', 'nodes', binary);
  return join(root, `nodes/node_modules/node-${major}/bin/node`);
}

/** Starts a server on loopback, which ends with this process. It returns the server's URL. */
export async function serve(handler) {
  const server = createServer(handler).unref();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}
