import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { declarationOf } from '../client/declaration.js';
import type { Class } from '../contract/metadata.js';
import { codeOf, FeignConfigError } from '../http/errors.js';

/** JavaScript or TypeScript, with any of their endings: `.js`, `.mjs`, `.cts` and so on. */
const SCRIPT_FILE = /\.[cm]?[jt]s$/;
/** Such as `users.d.ts`, `users.spec.js` or `app.e2e-spec.ts`. */
const TYPES_OR_TEST_FILE = /[.-](d|spec|test)\.[cm]?[jt]s$/;

const isSourceFile = (file: string): boolean => SCRIPT_FILE.test(file) && !TYPES_OR_TEST_FILE.test(file);
const isClient = (value: unknown): value is Class => typeof value === 'function' && declarationOf(value) !== undefined;

async function importFile(file: string): Promise<object> {
  try {
    return (await import(/* webpackIgnore: true */ pathToFileURL(file).href)) as object;
  } catch (error) {
    if (codeOf(error) !== 'ERR_UNKNOWN_FILE_EXTENSION') throw error;
    throw new FeignConfigError([`scan: Node cannot import ${file}. Scan compiled files, or use forRoot({ clients }).`]);
  }
}

async function clientsExportedBy(file: string): Promise<Class[]> {
  // Only files that mention the decorator are imported. Importing any other file could have side effects, such as
  // starting the application.
  const text = await readFile(file, 'utf8');
  if (!/\bFeignClient\b/.test(text)) return [];
  return Object.values(await importFile(file)).filter(isClient);
}

/**
 * Returns the longest leading part of a pattern that is a real path. The caller escapes that part, since a folder's
 * name may look like glob syntax, as `app (copy)` does.
 */
function existingPrefixOf(pattern: string): string {
  let path = pattern;
  while (!existsSync(path) && dirname(path) !== path) path = dirname(path);
  // If no part of a relative pattern exists, the loop ends at `.`, which the pattern may not start with.
  return pattern.startsWith(path) ? path : '';
}

async function findSourceFiles(pattern: string): Promise<string[]> {
  // The glob library is loaded only here, since it fails to load in a CommonJS bundle. A bundle has no files to scan
  // anyway.
  const { convertPathToPattern, glob } = await import('tinyglobby');
  const prefix = existingPrefixOf(pattern);
  const rest = pattern.slice(prefix.length).replaceAll('\\', '/');
  const files = await glob(convertPathToPattern(prefix) + rest, { absolute: true, ignore: ['**/node_modules/**'] });
  return files.filter(isSourceFile).sort();
}

/** Imports the files in these folders or globs that declare clients, and resolves to the clients that they export. */
export async function scanForClients(patterns: readonly string[]): Promise<Class[]> {
  const clients: Class[] = [];
  for (const pattern of patterns) {
    const found: Class[] = [];
    for (const file of await findSourceFiles(pattern)) found.push(...(await clientsExportedBy(file)));
    if (found.length === 0) {
      const problem = `scan: no file in '${pattern}' exports a @FeignClient class. Point it at the compiled files.`;
      throw new FeignConfigError([problem]);
    }
    clients.push(...found);
  }
  return clients;
}
