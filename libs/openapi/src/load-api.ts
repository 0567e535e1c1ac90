import { printable } from '#feign/text/printable.js';
import type { Api } from './model.js';
import { readDescription } from './reading/description.js';
import { Refusal } from '../../cli/src/refusal.js';
import type { Terminal } from '../../cli/src/terminal.js';
import { checkRefs } from './broken-refs.js';
import { parseList } from './choice.js';
import { selectOperations } from './selection.js';

const MAX_PRINTED_WARNINGS = 20;

/** Matches `Name: value`, and captures both sides of the first colon. */
const HEADER_LINE = /^([^:]*):(.*)$/;

/** Both commands take these options, which say how the description is loaded. */
export const LOAD_OPTIONS = {
  'allow-remote': { type: 'boolean' },
  overlay: { type: 'string' },
  header: { type: 'string', multiple: true },
} as const;

interface LoadArguments {
  readonly 'allow-remote'?: boolean;
  readonly overlay?: string;
  readonly header?: string[];
  readonly preset?: string;
  readonly tags?: string;
}

/** Reads the description at a file path or URL, and prints the warnings about it. */
export async function loadApi(source: string, values: LoadArguments, terminal: Terminal): Promise<Api> {
  const { api, warnings: readingWarnings } = await readDescription(source, {
    allowsRemote: values['allow-remote'] ?? false,
    headers: parseHeaders(values.header ?? []),
    overlay: values.overlay,
    isSpring: values.preset === 'spring',
  });

  const warnings = [...checkRefs(api, selectOperations(api, parseList(values.tags))), ...readingWarnings];
  for (const warning of warnings.slice(0, MAX_PRINTED_WARNINGS)) {
    terminal.error(`warning: ${printable(warning)}`);
  }
  if (warnings.length > MAX_PRINTED_WARNINGS) {
    terminal.error(`warning: and ${warnings.length - MAX_PRINTED_WARNINGS} more`);
  }
  return api;
}

function parseHeaders(lines: readonly string[]): Headers {
  // The message does not quote the line, which may hold a secret.
  const problem = "--header must be written as 'Name: value'";
  const headers = new Headers();

  for (const line of lines) {
    const match = HEADER_LINE.exec(line);
    if (!match) throw new Refusal(problem);

    const [, name, value] = match;
    try {
      headers.append(name!, value!);
    } catch {
      throw new Refusal(problem);
    }
  }
  return headers;
}
