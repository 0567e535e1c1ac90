import { parseArgs } from 'node:util';
import { Refusal } from '../../cli/src/refusal.js';
import type { Terminal } from '../../cli/src/terminal.js';
import { addTyped } from './add-typed.js';
import type { Compiler } from './compiler.js';
import { findConfig, openCompiler } from './open-compiler.js';
import { updateTypes } from './update.js';
import { nextChange, versionsOf } from './watch.js';

const OPTIONS = {
  project: { type: 'string', short: 'p', default: 'tsconfig.json' },
  add: { type: 'boolean', default: false },
  check: { type: 'boolean', default: false },
  watch: { type: 'boolean', default: false },
} as const;

/** Runs `nestjs-feign types`, and returns its exit code. */
export async function runTypes(args: string[], terminal: Terminal): Promise<number> {
  const { values, positionals: files } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.add && files.length === 0) throw new Refusal('--add takes the files of the clients');
  if (!values.add && files.length > 0) throw new Refusal('types takes files only after --add. Name a project with -p');
  if (values.check && (values.add || values.watch)) {
    throw new Refusal('--check writes nothing, so it goes with neither --add nor --watch');
  }

  const configPath = findConfig(values.project);
  if (values.add) await withCompiler(configPath, (compiler) => addTyped(compiler, files));
  if (values.watch) return keepFresh(configPath, terminal);
  return withCompiler(configPath, (compiler) =>
    updateTypes(compiler, { checksOnly: values.check, isQuiet: false }, terminal),
  );
}

async function withCompiler<T>(configPath: string, work: (compiler: Compiler) => T): Promise<T> {
  const compiler = await openCompiler(configPath);
  try {
    return work(compiler);
  } finally {
    compiler.close();
  }
}

/** Updates the files after each change, until the process is ended. A mistake is reported, and the next change is awaited. */
async function keepFresh(configPath: string, terminal: Terminal): Promise<never> {
  let watchedFiles = [configPath];
  for (let isFirstRun = true; ; isFirstRun = false) {
    // These are taken before the files are read, so that an edit during a run starts another.
    const versionsBefore = versionsOf(watchedFiles);
    try {
      watchedFiles = await withCompiler(configPath, (compiler) => {
        updateTypes(compiler, { checksOnly: false, isQuiet: !isFirstRun }, terminal);
        return [configPath, ...compiler.fileNames];
      });
    } catch (error) {
      if (isFirstRun || !(error instanceof Refusal)) throw error;
      terminal.error(`error: ${error.message}`);
    }

    const versions = new Map([...versionsOf(watchedFiles), ...versionsBefore]);
    if (isFirstRun) terminal.log('Watching for changes.');
    await nextChange(versions);
  }
}
