import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { codeOf, messageOf } from '#feign/http/errors.js';
import { printable } from '#feign/text/printable.js';
import type { Api } from './model.js';
import { applyChanges, changesFor, importExtension } from './output.js';
import { printProject } from './printing/project.js';
import { settingsBlock } from './printing/settings-block.js';
import { readDescription } from './reading/description.js';
import { Refusal } from './refusal.js';

const HELP = `Usage:
  nestjs-feign generate <description> --out <folder> [options]
      Writes a client, its types and its error classes.
      --name <name>     The client's name, and its block in application.yml. Default: the folder's name
      --tags <a,b>      Only the operations with these tags, and the types that they use
      --by-tag          A class for each tag, as parts of one client
      --zod             Checks each reply with a zod schema
      --int64 <type>    What an integer beyond 2^53 is in a reply: number (rounded; the default), string or bigint
      --preset spring   Gives the client the settings that a Spring service needs
      --check           Writes nothing, and exits with 1 if the files are stale

  nestjs-feign check <description> <compiled file>... [options]
      Reports where the clients that the files export do not fit the description.
      --client <name>   Only this client, by its name, contextId or class
      --format <kind>   text (the default) or json

A description is a file or a URL: Swagger 2.0, or OpenAPI 3.0 or 3.1, as JSON or YAML.
      --allow-remote    Follows a $ref to another host

Exit codes: 0 success, perhaps with warnings; 1 stale files or drift; 2 a bad call or a bad description.`;

const MOST_WARNINGS = 20;
const SHARED = { 'allow-remote': { type: 'boolean' } } as const;
const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const;

/** Where the command writes. */
export type Terminal = Pick<Console, 'log' | 'error'>;

function oneOf<const Name extends string>(option: string, value: string | undefined, names: readonly Name[]): Name {
  const name = names.find((each) => each === (value ?? names[0]));
  if (name === undefined) throw new Refusal(`--${option} must be one of ${names.join(', ')}`);
  return name;
}

async function read(source: string, allowsRemote: boolean | undefined, terminal: Terminal): Promise<Api> {
  const { api, warnings } = await readDescription(source, !!allowsRemote);
  for (const warning of warnings.slice(0, MOST_WARNINGS)) terminal.error(`warning: ${printable(warning)}`);
  if (warnings.length > MOST_WARNINGS) terminal.error(`warning: and ${warnings.length - MOST_WARNINGS} more`);
  return api;
}

async function generate(args: string[], terminal: Terminal): Promise<number> {
  const options = {
    ...SHARED,
    out: text,
    name: text,
    tags: text,
    'by-tag': flag,
    zod: flag,
    int64: text,
    preset: text,
    check: flag,
  };
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  const { out, name = basename(out ?? '') } = values;
  if (positionals.length !== 1 || !out) throw new Refusal('generate takes one description, and --out <folder>');
  if (!/^[A-Za-z][\w-]*$/.test(name)) throw new Refusal('--name must be a letter, followed by letters, digits, - or _');
  const preset = values.preset === undefined ? undefined : oneOf('preset', values.preset, ['spring']);
  // The types must say what the preset's bigIntegers gives.
  const int64 = oneOf('int64', values.int64 ?? (preset && 'string'), ['number', 'string', 'bigint']);

  const api = await read(positionals[0]!, values['allow-remote'], terminal);
  const tags = values.tags?.split(',').map((tag) => tag.trim());
  const { files, methods } = printProject(api, {
    name,
    tags,
    int64,
    preset,
    byTag: !!values['by-tag'],
    zod: !!values.zod,
    extension: importExtension(out),
  });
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
  terminal.log(`Generated ${methods} ${methods === 1 ? 'method' : 'methods'} in ${out}.`);
  const block = settingsBlock(api, name);
  if (block) terminal.log(`Add this to application.yml, and set its variables:\n\n${block}`);
  return 0;
}

async function check(args: string[], terminal: Terminal): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    options: { ...SHARED, client: text, format: text },
    allowPositionals: true,
  });
  const [source, ...files] = positionals;
  if (!source || files.length === 0) throw new Refusal('check takes a description, and one or more compiled files');
  const format = oneOf('format', values.format, ['text', 'json']);

  const api = await read(source, values['allow-remote'], terminal);
  // Only this command needs Nest.
  const { findings, methods } = await (await import('./checking/drift.js')).findDrift(api, files, values.client);
  const errors = findings.filter(({ level }) => level === 'error').length;
  if (format === 'json') {
    terminal.log(JSON.stringify(findings, undefined, 2));
  } else {
    for (const { level, method, message, place } of findings)
      terminal.log(printable(`${level}: ${method}: ${message} (${place})`));
    terminal.log(`Methods checked: ${methods}. Errors: ${errors}. Warnings: ${findings.length - errors}.`);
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
