import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import ts from 'typescript';
import { examplesOf, PAGES } from '../support/manual.js';

const examples = (language: string) => PAGES.flatMap((page) => examplesOf(page, language));

describe('the manual', () => {
  it('has TypeScript examples that compile', () => {
    const files = new Map(examples('ts').map(({ file, code }) => [resolve('test', file), code]));
    expect(files.size).toBe(examples('ts').length);
    const globals = ['it', 'expect'].map((name) => `declare const ${name}: typeof import('@jest/globals').${name};`);
    files.set(resolve('test/globals.d.ts'), globals.join('\n'));

    const { options } = ts.parseJsonConfigFileContent(
      JSON.parse(readFileSync('tsconfig.json', 'utf8')),
      ts.sys,
      resolve(),
    );
    const host = ts.createCompilerHost(options);
    host.readFile = (file) => files.get(resolve(file)) ?? ts.sys.readFile(file);
    host.fileExists = (file) => files.has(resolve(file)) || ts.sys.fileExists(file);
    const program = ts.createProgram([...files.keys()], options, host);
    const problems = [...files.keys()].flatMap((file) =>
      ts.getPreEmitDiagnostics(program, program.getSourceFile(file)),
    );
    expect(ts.formatDiagnostics(problems, host)).toBe('');
  }, 120_000);
});
