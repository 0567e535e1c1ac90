import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { EXIT_FAILURE, EXIT_MISMATCH, EXIT_SUCCESS } from '../../cli/src/exit-codes.js';
import { readText } from '../../cli/src/project-files.js';
import { isSameCode } from '../../cli/src/same-code.js';
import type { Terminal } from '../../cli/src/terminal.js';
import type { Compiler } from './compiler.js';
import { describeProject, labelOf } from './describe-project.js';
import { GENERATED_START } from './print.js';

const TYPES_FILE = /\.feign\.[cm]?ts$/;

const isGenerated = (path: string): boolean => readText(path).startsWith(GENERATED_START);

export interface UpdateOptions {
  /** Writes nothing, and only tells whether a file is stale. */
  readonly checksOnly: boolean;
  /** Says nothing if no file has changed. */
  readonly isQuiet: boolean;
}

/** Brings the generated files of a project up to date, and returns the exit code. */
export function updateTypes(compiler: Compiler, { checksOnly, isQuiet }: UpdateOptions, terminal: Terminal): number {
  const { files, errors, remarks } = describeProject(compiler);
  if (compiler.fileNames.length === 0) {
    errors.push('the project has no source files of its own. Name the tsconfig file that has them with -p.');
  }
  for (const path of files.keys()) {
    if (existsSync(path) && !isGenerated(path)) {
      errors.push(`${labelOf(path)} was not generated, so it is not overwritten. Move it.`);
    }
  }
  for (const error of errors) terminal.error(`error: ${error}`);
  if (errors.length > 0) return EXIT_FAILURE;

  const toWrite = [...files].filter(([path, text]) => !existsSync(path) || !isSameCode(readText(path), text));
  const toRemove = compiler.fileNames.filter((path) => TYPES_FILE.test(path) && !files.has(path) && isGenerated(path));
  const stalePaths = [...toWrite.map(([path]) => path), ...toRemove];
  if (stalePaths.length === 0 && isQuiet) return EXIT_SUCCESS;

  if (checksOnly && stalePaths.length > 0) {
    for (const path of stalePaths) terminal.error(`${labelOf(path)} is stale. Run \`npx nestjs-feign types\`.`);
    return EXIT_MISMATCH;
  }

  for (const remark of new Set(remarks)) terminal.error(`note: ${remark}`);
  for (const [path, text] of toWrite) {
    writeFileSync(path, text);
    terminal.log(`Wrote ${labelOf(path)}.`);
  }
  for (const path of toRemove) {
    rmSync(path);
    terminal.log(`Removed ${labelOf(path)}, which no @Typed class needs.`);
  }

  if (files.size === 0) {
    terminal.log('No class is @Typed. To begin, run `npx nestjs-feign types --add <file of a client>`.');
  } else if (stalePaths.length === 0) terminal.log('The types are up to date.');
  return EXIT_SUCCESS;
}
