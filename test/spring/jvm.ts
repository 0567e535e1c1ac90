import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const TARGET = fileURLToPath(new URL('java/target', import.meta.url));
/** A quick start in little memory, and the same results on any machine. */
const FLAGS = [
  '-Xmx600m',
  '-XX:TieredStopAtLevel=1',
  '-XX:+UseSerialGC',
  '-Duser.timezone=UTC',
  '-Duser.language=en',
  '-Duser.country=US',
  '-Dfile.encoding=UTF-8',
];

export interface Jvm {
  readonly child: ChildProcessWithoutNullStreams;
  /** What it has logged. */
  log(this: void): string;
  /** Ends it at once, as a crash would. */
  kill(this: void): Promise<void>;
}

/** Runs a program of the Maven project, which `npm run test:spring` has built. It ends with this process. */
export function startJvm(main: string, args: string[] = [], cwd = TARGET, variables = {}): Jvm {
  const classPath = [join(TARGET, 'classes'), readFileSync(join(TARGET, 'classpath.txt'), 'utf8')].join(delimiter);
  const child = spawn('java', [...FLAGS, '-cp', classPath, main, ...args], {
    cwd,
    env: { ...process.env, ...variables },
  });
  const ended = once(child, 'close');
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (log += String(chunk)));
  return { child, log: () => log, kill: async () => void (child.kill('SIGKILL'), await ended) };
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export type Server = Jvm & { readonly url: string; readonly port: number };

/** Starts a server with these properties, and waits until the path answers. */
async function startServer(
  main: string,
  path: string,
  properties: Record<string, unknown>,
  given?: number,
): Promise<Server> {
  const port = given ?? (await freePort());
  const args = Object.entries({ ...properties, 'server.port': port }).map(
    ([key, value]) => `--${key}=${String(value)}`,
  );
  const [jvm, url] = [startJvm(main, args), `http://127.0.0.1:${port}`];
  const isUp = () =>
    fetch(url + path).then(
      async (response) => (await response.text(), response.ok),
      () => false,
    );
  while (!(await isUp())) {
    if (jvm.child.exitCode !== null) throw new Error(`${main} did not start:\n${jvm.log()}`);
    await sleep(100);
  }
  return { ...jvm, url, port };
}

export const startShop = (properties: Record<string, unknown> = {}) =>
  startServer('peers.shop.Shop', '/port', properties);
export const startEureka = (port?: number) => startServer('peers.registry.Registry', '/eureka/apps', {}, port);
export const startCaller = (properties: Record<string, unknown>) =>
  startServer('peers.caller.Caller', '/ready', properties);
export const startConfigServer = (properties: Record<string, unknown>) =>
  startServer('peers.config.ConfigServer', '/any/default', { 'spring.profiles.active': 'native', ...properties });
export const startChecked = () => startServer('peers.health.Checked', '/actuator/health', {});
export const startBank = () => startServer('peers.soap.SoapServer', '/services/bank?wsdl', {});
export const startIssuer = () => startServer('peers.issuer.Issuer', '/.well-known/oauth-authorization-server', {});
