import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { parseChoice, parseList } from './choice.js';
import { EXIT_MISMATCH, EXIT_SUCCESS } from '../../cli/src/exit-codes.js';
import { LOAD_OPTIONS, loadApi } from './load-api.js';
import { applyChanges, type Changes, planChanges, refuseOtherClient } from './output.js';
import { adviceFor } from './printing/advice.js';
import type { GenerateOptions } from './printing/options.js';
import { printProject } from './printing/project.js';
import { printSettingsBlock } from './printing/settings-block.js';
import { findImportExtension } from '../../cli/src/project-files.js';
import { Refusal } from '../../cli/src/refusal.js';
import type { Terminal } from '../../cli/src/terminal.js';

const CLIENT_NAME = /^[A-Za-z][\w-]*$/;

const OPTIONS = {
  ...LOAD_OPTIONS,
  out: { type: 'string' },
  name: { type: 'string' },
  tags: { type: 'string' },
  names: { type: 'string' },
  kinds: { type: 'string' },
  typed: { type: 'boolean' },
  zod: { type: 'string' },
  int64: { type: 'string' },
  preset: { type: 'string' },
  auth: { type: 'string' },
  'by-tag': { type: 'boolean' },
  check: { type: 'boolean' },
} as const;

type OptionValues = ReturnType<typeof parseArguments>['values'];

/** Runs `nestjs-feign generate`, and returns its exit code. */
export async function runGenerate(args: string[], terminal: Terminal): Promise<number> {
  const { values, positionals } = parseArguments(args);
  const folder = values.out;
  if (positionals.length !== 1 || !folder) throw new Refusal('generate takes one description, and --out <folder>');
  const options = toGenerateOptions(values, folder);

  const api = await loadApi(positionals[0]!, values, terminal);
  const { files, methods } = printProject(api, options);
  const changes = planChanges(folder, files);
  if (values.check) return reportStaleFiles(folder, changes, terminal);

  refuseOtherClient(folder, options.name);
  applyChanges(folder, files, changes);
  for (const advice of adviceFor(api, methods, options)) {
    terminal.error(`warning: ${advice}`);
  }
  terminal.log(`Generated ${methods.length} ${methods.length === 1 ? 'method' : 'methods'} in ${folder}.`);

  const settings = printSettingsBlock(api, options.name, methods);
  if (settings) terminal.log(`Add this to application.yml, and set its variables:\n\n${settings}`);
  return EXIT_SUCCESS;
}

function parseArguments(args: readonly string[]) {
  // `--zod` alone means `--zod strict`, but `parseArgs` has no options whose value may be left out.
  const completed = args.map((arg, index) => {
    const next = args[index + 1];
    const isBareZod = arg === '--zod' && next !== 'strict' && next !== 'lenient';
    return isBareZod ? '--zod=strict' : arg;
  });
  return parseArgs({ args: completed, options: OPTIONS, allowPositionals: true });
}

function toGenerateOptions(values: OptionValues, folder: string): GenerateOptions {
  const name = values.name ?? basename(folder);
  if (!CLIENT_NAME.test(name)) throw new Refusal('--name must be a letter, followed by letters, digits, - or _');

  if (values.typed && values.zod) throw new Refusal('--typed and --zod both check the responses. Keep one');

  const preset = values.preset === undefined ? undefined : parseChoice('preset', values.preset, ['spring']);
  // The preset sets `bigIntegers` to `string`, and the generated types must agree with that.
  const defaultInt64 = preset ? 'string' : 'number';

  return {
    name,
    tags: parseList(values.tags),
    kinds: values.kinds === 'none' ? [] : parseList(values.kinds),
    typed: values.typed ?? false,
    byTag: values['by-tag'] ?? false,
    names: parseChoice('names', values.names, ['long', 'short']),
    zod: values.zod === undefined ? undefined : parseChoice('zod', values.zod, ['strict', 'lenient']),
    int64: parseChoice('int64', values.int64 ?? defaultInt64, ['number', 'string', 'bigint']),
    preset,
    auth: parseChoice('auth', values.auth, ['described', 'all']),
    extension: findImportExtension(folder),
  };
}

/** Prints the result of `--check`, and returns the exit code. */
function reportStaleFiles(folder: string, changes: Changes, terminal: Terminal): number {
  const staleFiles = [...changes.toWrite, ...changes.toRemove];
  if (staleFiles.length === 0) {
    terminal.log(`${folder} is up to date.`);
    return EXIT_SUCCESS;
  }

  terminal.log(`Stale in ${folder}: ${staleFiles.join(', ')}. Run the command without --check.`);
  return EXIT_MISMATCH;
}
