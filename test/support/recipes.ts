import { runInThisContext } from 'node:vm';
import * as root from 'nestjs-feign';
import * as spring from 'nestjs-feign/spring';
import ts from 'typescript';
import { examplesOf, PAGES } from './manual.js';

const MODULES: Record<string, unknown> = { 'nestjs-feign': root, 'nestjs-feign/spring': spring };

/** Runs the manual's example of that file name, and gives its exports. */
export function recipe<Exports>(name: string, modules: Record<string, unknown> = {}): Exports {
  const { code } = PAGES.flatMap((page) => examplesOf(page, 'ts')).find(({ file }) => file === name)!;
  const compilerOptions = {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2023,
    experimentalDecorators: true,
  };
  const { outputText } = ts.transpileModule(code, { compilerOptions });
  const exports = {};
  const run = runInThisContext(`(exports, require) => {${outputText}}`) as (...args: unknown[]) => void;
  run(exports, (id: string) => modules[id] ?? MODULES[id]);
  return exports as Exports;
}
