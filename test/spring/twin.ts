import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { startJvm } from './jvm.js';
import type { Result, Servers } from './observation.js';
import type { Vector } from './vectors/vector.js';

const IMPORTS = [
  ...['java.math', 'java.net', 'java.time', 'java.util', 'peers.twin.Beans'],
  ...[
    'boot.autoconfigure',
    'cloud.openfeign',
    'data.domain',
    'format.annotation',
    'http',
    'util',
    'web.bind.annotation',
    'web.multipart',
  ].map((name) => `org.springframework.${name}`),
].map((name) => `import ${name}.*;`);

const application = (clients: string[]): string =>
  `@EnableAutoConfiguration @EnableFeignClients(clients = {${clients.map((name) => `${name}.Users.class`).join()}}) public class App {}`;

/** An argument as JSON, from which Jackson makes the parameter's type. */
async function toJson(value: unknown): Promise<unknown> {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  if (ArrayBuffer.isView(value)) return Buffer.from(value as Uint8Array).toString('base64');
  if (value instanceof File)
    return { filename: value.name, type: value.type, content: await toJson(Buffer.from(await value.arrayBuffer())) };
  if (Array.isArray(value) || value instanceof Set) return Promise.all([...value].map(toJson));
  const entries = value instanceof Map ? [...(value as Map<string, unknown>)] : Object.entries(value);
  return Object.fromEntries(await Promise.all(entries.map(async ([key, item]) => [key, await toJson(item)]))) as object;
}

/** A number that JavaScript would round becomes text, as under the preset. */
const fromJson = (json: string): unknown =>
  JSON.parse(
    json.replace(/"(?:[^"\\]|\\.)*"|-?[\d.]{16,}/g, (token) =>
      token.startsWith('"') || String(Number(token)) === token ? token : `"${token}"`,
    ),
  );

/** Runs vectors through Spring Cloud OpenFeign. Those without settings share one application, which saves a second each. */
export class Twin {
  readonly #folder = mkdtempSync(join(tmpdir(), 'feign-twin-'));
  readonly #jvm = startJvm('peers.twin.Twin', [], this.#folder);
  readonly #answers = createInterface(this.#jvm.child.stdout)[Symbol.asyncIterator]();
  #running: { name: string; error?: string } | undefined;

  constructor(
    private readonly vectors: readonly Vector[],
    private readonly servers: Servers,
  ) {}

  async compile(): Promise<void> {
    const sources: Record<string, string> = {};
    const add = (pack: string, name: string, text: string): string =>
      (sources[`${pack}/${name}.java`] = [`package ${pack};`, ...IMPORTS, text].join('\n'));
    for (const vector of this.vectors) {
      const { java, client, files } = vector;
      const pack = this.#packageOf(vector);
      const attributes = this.servers.fill(files ? client : `${client}, contextId = "${pack}"`);
      add(pack, 'Users', `@FeignClient(${attributes}) public interface Users { ${java}; }`);
      if (files) add(pack, 'App', application([pack]));
    }
    add(
      'plain',
      'App',
      application(this.vectors.filter(({ files }) => !files).map((vector) => this.#packageOf(vector))),
    );
    this.#write(sources);
    const { error } = await this.#ask({ do: 'compile', files: Object.keys(sources) });
    if (error) throw new Error(this.#jvm.log());
  }

  async call(vector: Vector, args: unknown[]): Promise<Result> {
    const { files = {}, environment } = vector;
    const name = vector.files ? this.#packageOf(vector) : 'plain';
    if (this.#running?.name !== name) {
      this.#write(this.servers.fillValues(files));
      this.#running = {
        name,
        ...(await this.#ask({
          do: 'start',
          application: `${name}.App`,
          environment: this.servers.fillValues(environment),
        })),
      };
      for (const file of Object.keys(files)) rmSync(join(this.#folder, file));
    }
    if (this.#running.error) return { error: this.#running.error };
    const { json, error } = await this.#ask({
      do: 'call',
      client: `${this.#packageOf(vector)}.Users`,
      args: await toJson(args),
    });
    return error ? { error } : { value: fromJson(json!) };
  }

  async stop(): Promise<void> {
    await this.#jvm.kill();
    rmSync(this.#folder, { recursive: true });
  }

  #packageOf(vector: Vector): string {
    return `v${this.vectors.indexOf(vector)}`;
  }

  #write(files: Record<string, string>): void {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(this.#folder, name)), { recursive: true });
      writeFileSync(join(this.#folder, name), text);
    }
  }

  async #ask(command: object): Promise<{ json?: string; error?: string }> {
    this.#jvm.child.stdin.write(`${JSON.stringify(command)}\n`);
    const line = await this.#answers.next();
    if (line.done) throw new Error(`The twin has ended:\n${this.#jvm.log()}`);
    return JSON.parse(line.value) as object;
  }
}
