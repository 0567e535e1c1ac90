import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { codeOf, messageOf } from '#feign/http/errors.js';
import { printable } from '#feign/text/printable.js';
import { HELP } from './help.js';
import type { Api } from './model.js';
import { applyChanges, changesFor, importExtension } from './output.js';
import { adviceFor } from './printing/advice.js';
import type { GenerateOptions } from './printing/options.js';
import { printProject } from './printing/project.js';
import { settingsBlock } from './printing/settings-block.js';
import { readDescription } from './reading/description.js';
import { Refusal } from './refusal.js';

const MOST_WARNINGS = 20;
const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const;
const texts = { type: 'string', multiple: true } as const;
const SHARED = { 'allow-remote': flag, overlay: text, header: texts };

/** Where the command writes. */
export type Terminal = Pick<Console, 'log' | 'error'>;

function oneOf<const Name extends string>(option: string, value: string | undefined, names: readonly Name[]): Name {
  const name = names.find((each) => each === (value ?? names[0]));
  if (name === undefined) throw new Refusal(`--${option} must be one of ${names.join(', ')}`);
  return name;
}

function headersOf(lines: readonly string[] = []): Headers {
  try {
    return new Headers(lines.map((line) => /^([^:]*):(.*)$/.exec(line)!.slice(1) as [string, string]));
  } catch {
    // The line may be a secret.
    throw new Refusal("--header must be written as 'Name: value'");
  }
}

async function read(
  source: string,
  values: { 'allow-remote'?: boolean; overlay?: string; header?: string[]; preset?: string },
  terminal: Terminal,
): Promise<Api> {
  const { api, warnings } = await readDescription(source, {
    allowsRemote: !!values['allow-remote'],
    headers: headersOf(values.header),
    overlay: values.overlay,
    isSpring: values.preset === 'spring',
  });
  for (const warning of warnings.slice(0, MOST_WARNINGS)) terminal.error(`warning: ${printable(warning)}`);
  if (warnings.length > MOST_WARNINGS) terminal.error(`warning: and ${warnings.length - MOST_WARNINGS} more`);
  return api;
}

/** `--zod` may stand alone. */
const withZodMode = (args: readonly string[]): string[] =>
  args.map((arg, index) =>
    arg === '--zod' && !/^(strict|lenient)$/.test(args[index + 1] ?? '') ? '--zod=strict' : arg,
  );

async function generate(given: string[], terminal: Terminal): Promise<number> {
  const own = { out: text, name: text, tags: text, names: text, zod: text, int64: text, preset: text, auth: text };
  const { values, positionals } = parseArgs({
    args: withZodMode(given),
    options: { ...SHARED, ...own, 'by-tag': flag, check: flag },
    allowPositionals: true,
  });
  const { out, name = basename(out ?? '') } = values;
  if (positionals.length !== 1 || !out) throw new Refusal('generate takes one description, and --out <folder>');
  if (!/^[A-Za-z][\w-]*$/.test(name)) throw new Refusal('--name must be a letter, followed by letters, digits, - or _');
  const preset = values.preset === undefined ? undefined : oneOf('preset', values.preset, ['spring']);
  const options: GenerateOptions = {
    name,
    tags: values.tags?.split(',').map((tag) => tag.trim()),
    byTag: !!values['by-tag'],
    names: oneOf('names', values.names, ['long', 'short']),
    zod: values.zod === undefined ? undefined : oneOf('zod', values.zod, ['strict', 'lenient']),
    // The types must say what the preset's bigIntegers gives.
    int64: oneOf('int64', values.int64 ?? (preset && 'string'), ['number', 'string', 'bigint']),
    preset,
    auth: oneOf('auth', values.auth, ['described', 'all']),
    extension: importExtension(out),
  };

  const api = await read(positionals[0]!, values, terminal);
  const { files, methods } = printProject(api, options);
  const changes = changesFor(out, files);
  const stale = [...changes.written, ...changes.removed];
  if (values.check) {
    terminal.log(
      stale.length === 0
        ? `${out} is up to date.`
        : `Stale in ${out}: ${stale.join(', ')}. Run the command without --check.`,
    );
    return stale.length === 0 ? 0 : 1;
  }
  applyChanges(out, files, changes);
  for (const advice of adviceFor(api, methods, options)) terminal.error(`warning: ${advice}`);
  terminal.log(`Generated ${methods.length} ${methods.length === 1 ? 'method' : 'methods'} in ${out}.`);
  const block = settingsBlock(api, name, methods);
  if (block) terminal.log(`Add this to application.yml, and set its variables:\n\n${block}`);
  return 0;
}

async function check(args: string[], terminal: Terminal): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    options: { ...SHARED, client: text, format: text, ignore: texts },
    allowPositionals: true,
  });
  const [source, ...files] = positionals;
  if (!source || files.length === 0) throw new Refusal('check takes a description, and one or more compiled files');
  const format = oneOf('format', values.format, ['text', 'json']);

  const api = await read(source, values, terminal);
  // Only this command needs Nest.
  const { findDrift } = await import('./checking/drift.js');
  const { findings, methods, unchecked } = await findDrift(api, files, values.client, values.ignore ?? []);
  const counted = findings.filter(({ isIgnored }) => !isIgnored);
  const errors = counted.filter(({ level }) => level === 'error').length;
  if (format === 'json') {
    terminal.log(JSON.stringify(findings, undefined, 2));
  } else {
    for (const { level, method, message, place, isIgnored } of findings)
      terminal.log(printable(`${isIgnored ? 'ignored' : level}: ${method}: ${message} (${place})`));
    terminal.log(`Methods checked: ${methods}. Errors: ${errors}. Warnings: ${counted.length - errors}.`);
    const gaps = Object.entries(unchecked).flatMap(([what, count]) => (count > 0 ? `${what}: ${count}` : []));
    if (gaps.length > 0) terminal.log(`Could not check the fields of ${gaps.join(', ')}.`);
  }
  return errors > 0 ? 1 : 0;
}

/** Runs the command, and gives its exit code. */
export async function runCommand([command, ...args]: string[], terminal: Terminal): Promise<number> {
  if ([command, ...args].some((each) => each === '--help' || each === '-h') || command === 'help') {
    terminal.log(HELP);
    return 0;
  }
  try {
    if (command === 'generate' || command === 'check') return await { generate, check }[command](args, terminal);
    terminal.error(
      command === undefined ? HELP : `error: there is no command '${printable(command)}'. See nestjs-feign --help.`,
    );
  } catch (error) {
    // An error with a code is one of the arguments or of the file system.
    if (!(error instanceof Refusal) && codeOf(error) === undefined) throw error;
    terminal.error(`error: ${printable(messageOf(error))}`);
  }
  return 2;
}
