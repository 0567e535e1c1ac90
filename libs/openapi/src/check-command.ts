import { parseArgs } from 'node:util';
import { printable } from '#feign/text/printable.js';
import type { Drift } from './checking/drift.js';
import type { Finding } from './checking/finding.js';
import { parseChoice } from './choice.js';
import { EXIT_MISMATCH, EXIT_SUCCESS } from '../../cli/src/exit-codes.js';
import { LOAD_OPTIONS, loadApi } from './load-api.js';
import { Refusal } from '../../cli/src/refusal.js';
import type { Terminal } from '../../cli/src/terminal.js';

const OPTIONS = {
  ...LOAD_OPTIONS,
  client: { type: 'string' },
  format: { type: 'string' },
  ignore: { type: 'string', multiple: true },
} as const;

/** Runs `nestjs-feign check`, and returns its exit code. */
export async function runCheck(args: string[], terminal: Terminal): Promise<number> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [source, ...files] = positionals;
  if (!source || files.length === 0) throw new Refusal('check takes a description, and one or more compiled files');
  const format = parseChoice('format', values.format, ['text', 'json']);

  const api = await loadApi(source, values, terminal);
  // The checks are imported only now because they need Nest, which `generate` does not.
  const { findDrift } = await import('./checking/drift.js');
  const drift = await findDrift(api, files, { client: values.client, ignoredMethods: values.ignore ?? [] });

  if (format === 'json') {
    terminal.log(JSON.stringify(drift.findings, undefined, 2));
  } else {
    printAsText(drift, terminal);
  }
  return countFindings(drift, 'error') > 0 ? EXIT_MISMATCH : EXIT_SUCCESS;
}

function printAsText(drift: Drift, terminal: Terminal): void {
  for (const finding of drift.findings) {
    const label = finding.isIgnored ? 'ignored' : finding.level;
    terminal.log(printable(`${label}: ${finding.method}: ${finding.message} (${finding.place})`));
  }

  const errors = countFindings(drift, 'error');
  const warnings = countFindings(drift, 'warning');
  terminal.log(`Methods checked: ${drift.methodCount}. Errors: ${errors}. Warnings: ${warnings}.`);

  const unchecked: string[] = [];
  for (const [part, count] of Object.entries(drift.uncheckedCounts)) {
    if (count > 0) unchecked.push(`${part}: ${count}`);
  }
  if (unchecked.length > 0) terminal.log(`Could not check the fields of ${unchecked.join(', ')}.`);
}

function countFindings(drift: Drift, level: Finding['level']): number {
  return drift.findings.filter((finding) => finding.level === level && !finding.isIgnored).length;
}
