import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ClientSettings } from 'nestjs-feign';
import { afterTest } from './cleanup.js';
import { type Class, connect } from './clients.js';
import { command } from './command.js';
import type { Handler } from './server.js';

/** Within the package, its own name resolves. */
export const ROOT = fileURLToPath(new URL('../../.generated', import.meta.url));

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
