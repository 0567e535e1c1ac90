// The plug-in for nest-cli.json. It keeps the generated files fresh, and transforms no code.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type ts from 'typescript';
import { EXIT_MISMATCH, EXIT_SUCCESS } from '../../cli/src/exit-codes.js';
import { adoptProgram, type TypeScript } from './typescript-6.js';
import { updateTypes } from './update.js';

const handledPrograms = new WeakSet<ts.Program>();

/**
 * Nest does not tell a plug-in whether it watches. With SWC or rspack, it then runs plug-ins in a process of their own,
 * which lacks the flag.
 */
function isWatching(): boolean {
  const [, script = '', ...args] = process.argv;
  return args.includes('--watch') || args.includes('-w') || script.includes('forked-type-checker');
}

/** A build writes nothing, since what goes to production would then differ from what was tested. */
function updateOrCheck(program: ts.Program): void {
  if (handledPrograms.has(program)) return;
  handledPrograms.add(program);

  const typescript = createRequire(join(process.cwd(), 'package.json'))('typescript') as TypeScript;
  const checksOnly = !isWatching();
  const exitCode = updateTypes(adoptProgram(typescript, program), { checksOnly, isQuiet: true }, console);
  if (!checksOnly || exitCode === EXIT_SUCCESS) return;

  const problem = exitCode === EXIT_MISMATCH ? 'are not up to date' : 'have the errors above';
  throw new Error(`nestjs-feign: the types of a @Typed client ${problem}.`);
}

/** Nest calls this before each compilation by tsc. */
export function before(_options: unknown, program: ts.Program): ts.TransformerFactory<ts.SourceFile> {
  updateOrCheck(program);
  return () => (file) => file;
}

/** Under SWC and rspack, Nest uses this in place of `before`, but only with `--type-check`. */
export class ReadonlyVisitor {
  readonly typeImports = {};

  visit(program: ts.Program): void {
    updateOrCheck(program);
  }

  collect(): object {
    return {};
  }
}
