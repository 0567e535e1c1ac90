import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ClientSettings } from 'nestjs-feign';
import ts from 'typescript';
import { afterTest } from './cleanup.js';
import { type Class, connect } from './clients.js';
import { command } from './command.js';
import type { Handler } from './server.js';

/** Within the package, its own name resolves. */
const ROOT = fileURLToPath(new URL('../../.generated', import.meta.url));
const OPTIONS = {
  ...{ strict: true, skipLibCheck: true, noEmit: true, types: ['node'], module: ts.ModuleKind.NodeNext },
  ...{ experimentalDecorators: true, emitDecoratorMetadata: true },
};

const host = ts.createCompilerHost(OPTIONS);
const libraries = new Map<string, ts.SourceFile | undefined>();
const getSourceFile: typeof host.getSourceFile = (file, ...rest) => {
  if (file.startsWith(ROOT) || !libraries.has(file)) libraries.set(file, host.getSourceFile(file, ...rest));
  return libraries.get(file);
};

export type Calls = Record<string, (...args: unknown[]) => Promise<unknown> & AsyncIterable<unknown>>;

/** A folder in which code can import the package. It is removed after the test. */
export function scratchFolder(): string {
  mkdirSync(ROOT, { recursive: true });
  const folder = mkdtempSync(join(ROOT, 'api-'));
  afterTest(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Generates `ApiClient` from a URL, or from the parts of an OpenAPI 3.1 description. */
export async function generated(description: object | string, ...options: string[]) {
  const folder = scratchFolder();
  const [file, out] = [join(folder, 'api.json'), join(folder, 'api')];
  if (typeof description === 'object') writeFileSync(file, JSON.stringify({ openapi: '3.1.0', ...description }));
  const source = typeof description === 'string' ? description : file;
  const result = await command('generate', source, '--out', out, ...options);
  if (result.code !== 0) throw new Error(result.errors);
  const load = () => import(join(out, 'index.ts')) as Promise<Record<string, unknown> & { ApiClient: Class<Calls> }>;
  return {
    ...{ ...result, folder, source, load },
    text: readdirSync(out)
      .map((name) => readFileSync(join(out, name), 'utf8'))
      .join('\n'),
    connect: async (handler?: Handler, settings: ClientSettings = {}) =>
      connect((await load()).ApiClient, settings, handler),
    /** The compiler's errors for the output, and for code that has it as `api` and a `client`. */
    errorsIn(code: string): string {
      const head = "import * as api from './api/index.js';\ndeclare const client: api.ApiClient;";
      writeFileSync(join(folder, 'use.ts'), `${head}\n${code}`);
      const program = ts.createProgram([join(folder, 'use.ts')], OPTIONS, { ...host, getSourceFile });
      return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host);
    },
  };
}

export const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
export const contentOf = (schemas: Record<string, object>) => ({
  content: Object.fromEntries(Object.entries(schemas).map(([type, schema]) => [type, { schema }])),
});
export const asJson = (schema: object) => contentOf({ 'application/json': schema });
export const object = (properties: object, ...required: string[]) => ({ type: 'object', properties, required });
export const [TEXT, INTEGER, FILE] = [{ type: 'string' }, { type: 'integer' }, { type: 'string', format: 'binary' }];

/** A description with one operation, `call`. */
export const oneOperation = (operation: object, schemas = {}, more = {}) => ({
  paths: { '/a': { post: { operationId: 'call', responses: { 204: {} }, ...operation } } },
  components: { schemas },
  ...more,
});
export const replying = (reply: object, schemas = {}, more = {}) =>
  oneOperation({ responses: { 200: reply } }, schemas, more);
