// Runs `nestjs-feign types` on each release of TypeScript that it supports. All must give the same files and errors.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, install, root, tarball } from './packed.js';

const RELEASES = ['5.9', '6', '7.1'];
const SHOP = 'test/typed/project';
const COMPILER_OPTIONS = {
  module: 'nodenext',
  target: 'es2023',
  strict: true,
  experimentalDecorators: true,
  skipLibCheck: true,
  types: ['node'],
};

const MISTAKES = `import { Get } from '@nestjs/common';
import { FullResponse as Full, remote, Returns, Stream, Typed } from 'nestjs-feign';
import type { Gone } from './missing.js';
interface Child extends Gone { name: string }
class Hidden { get size() { return 1; } }
@Typed(undefined!)
export class Api {
  @Get() asBase(): Promise<Child> { return remote(); }
  @Get() @Returns(Buffer) bytes(): Promise<string> { return remote(); }
  @Get() direct(): Promise<Gone> { return remote(); }
  @Get() @Full() full(): Promise<string> { return remote(); }
  @Get() hidden(): Promise<Hidden> { return remote(); }
  @Get() inField(): Promise<{ items: { gone: Gone | null }[] }> { return remote(); }
  @Get() mapped(): Promise<Partial<Gone>> { return remote(); }
  @Get() @Stream() stream(): Promise<string[]> { return remote(); }
  @Get() undeclared(): Promise<Nowhere[]> { return remote(); }
  @Get() wrapper(): Gone<string> { return remote(); }
}`;
const ERRORS = [
  'asBase: the type Gone cannot be resolved',
  'bytes: @Returns(Buffer) contradicts its return type',
  'direct: the type Gone cannot be resolved',
  'full: @FullResponse contradicts its return type',
  'hidden: the class Hidden has methods or getters, so the caller must get an instance',
  "inField: the type Gone | null at 'items[].gone' cannot be resolved",
  'mapped: the type Gone cannot be resolved',
  'stream: @Stream contradicts its return type',
  "undeclared: the type Nowhere at '[]' cannot be resolved",
  'wrapper: the type Gone<string> cannot be resolved',
];

/** TypeScript 7 counts positions in bytes of UTF-8, and JavaScript does not. */
const UNTYPED = `\ufeff// Größe, 注文 and 😀
import { Get } from '@nestjs/common';
import {
  FeignClient,
  remote,
} from 'nestjs-feign';

@FeignClient('café 😀')
export class Café {
  @Get() öffnung(): Promise<{ größe: Date }> { return remote(); }
}
`;
const TYPED = UNTYPED.replace('remote,\n', '$&  Typed,\n')
  .replace("'nestjs-feign';\n", "$&import { CaféTypes } from './api.feign.js';\n")
  .replace('export class', '@Typed(CaféTypes)\n$&');

function createFolder(folder, files) {
  mkdirSync(folder);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

function createProject(folder, files) {
  return createFolder(folder, { 'tsconfig.json': JSON.stringify({ compilerOptions: COMPILER_OPTIONS }), ...files });
}

/** Returns all that the command has printed and written, for comparison with the other releases. */
async function tryRelease(parent, release) {
  const folder = createFolder(join(parent, release), { 'package.json': '{ "type": "module" }' });
  await install(folder, `typescript@${release}`);
  const command = join(parent, 'node_modules/.bin/nestjs-feign');

  const shop = createProject(join(folder, 'shop'), {});
  for (const file of ['shop.client.ts', 'dtos.ts']) cpSync(join(SHOP, file), join(shop, file));
  const written = await attempt(shop, command, 'types');
  assert.equal(written.code, 0, written.stderr);
  const [actual, committed] = [shop, SHOP].map((path) => readFileSync(join(path, 'shop.client.feign.ts'), 'utf8'));
  assert.equal(actual, committed);

  const refused = await attempt(createProject(join(folder, 'mistakes'), { 'api.ts': MISTAKES }), command, 'types');
  const lines = refused.stderr.trim().split('\n');
  const firstSentences = lines.map((line) => line.replace('error: api.ts: Api#', '').split('. ')[0]);
  assert.deepEqual([refused.code, firstSentences], [2, ERRORS]);

  const untyped = createProject(join(folder, 'untyped'), { 'api.ts': UNTYPED });
  const added = await attempt(untyped, command, 'types', '--add', 'api.ts');
  assert.equal(added.code, 0, added.stderr);
  assert.equal(readFileSync(join(untyped, 'api.ts'), 'utf8'), TYPED);

  return { written, refused, added, addedTypes: readFileSync(join(untyped, 'api.feign.ts'), 'utf8') };
}

export async function tryTypeScriptReleases() {
  const parent = createFolder(join(root, 'typescript'), { 'package.json': '{}' });
  await install(parent, tarball, '@types/node@20', 'zod');

  const results = [];
  for (const release of RELEASES) results.push(await tryRelease(parent, release));
  for (const result of results) assert.deepEqual(result, results[0]);
}
