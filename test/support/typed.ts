import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { command } from './command.js';
import { scratchFolder } from './generated.js';

const COMPILER_OPTIONS = {
  module: 'nodenext',
  target: 'es2023',
  lib: ['es2023'],
  strict: true,
  experimentalDecorators: true,
  skipLibCheck: true,
  types: ['node'],
};

/** A TypeScript project with these files, which is removed after the test. It needs the built package. */
export function projectWith(files: Record<string, string>, compilerOptions: object = {}) {
  const folder = scratchFolder();
  const pathOf = (name: string): string => join(folder, name);
  function write(name: string, text: string): void {
    mkdirSync(dirname(pathOf(name)), { recursive: true });
    writeFileSync(pathOf(name), text);
  }

  write('tsconfig.json', JSON.stringify({ compilerOptions: { ...COMPILER_OPTIONS, ...compilerOptions } }));
  for (const [name, text] of Object.entries(files)) write(name, text);
  return {
    folder,
    pathOf,
    write,
    read: (name: string) => readFileSync(pathOf(name), 'utf8'),
    types: (...args: string[]) => command('types', '-p', folder, ...args),
  };
}

/** The text of `api.ts`: a typed `ApiClient` with a GET for each return type, by the method's name. */
export function clientSource(declarations: string, returnTypes: Record<string, string>): string {
  const methods = Object.entries(returnTypes).map(([name, type]) => `  @Get() ${name}(): ${type} { return remote(); }`);
  return `import { Get } from '@nestjs/common';
import { remote, Typed } from 'nestjs-feign';
import { ApiClientTypes } from './api.feign.js';
${declarations}
@Typed(ApiClientTypes)
export class ApiClient {
${methods.join('\n')}
}`;
}
