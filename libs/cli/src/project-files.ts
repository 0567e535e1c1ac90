import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

const TYPE_MODULE_ENTRY = /"type"\s*:\s*"module"/;

/**
 * Returns what relative imports must end in, judging by the nearest `package.json`. ESM needs `.js`, but Jest cannot
 * resolve that in a CommonJS project.
 */
export function findImportExtension(folder: string): string {
  const manifest = join(folder, 'package.json');
  if (existsSync(manifest)) {
    const isEsm = TYPE_MODULE_ENTRY.test(readText(manifest));
    return isEsm ? '.js' : '';
  }

  const absolute = resolve(folder);
  const parent = dirname(absolute);
  const isRoot = parent === absolute;
  return isRoot ? '.js' : findImportExtension(parent);
}

/** Reads a file with Unix line endings, since Git may have changed them. */
export function readText(path: string): string {
  return readFileSync(path, 'utf8').replaceAll('\r\n', '\n');
}
