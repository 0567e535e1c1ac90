import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { declarationOf } from '../client/declaration.js';
import type { Class } from '../contract/metadata.js';
import { codeOf, FeignConfigError } from '../http/errors.js';

const isSource = (file: string): boolean => /\.[cm]?[jt]s$/.test(file) && !/[.-](d|spec|test)\.[cm]?[jt]s$/.test(file);

async function clientsIn(file: string): Promise<Class[]> {
  // Importing any other file could run something, such as the application's own main file.
  if (!/\bFeignClient\b/.test(await readFile(file, 'utf8'))) return [];
  const exported = (await import(/* webpackIgnore: true */ pathToFileURL(file).href).catch((error: unknown) => {
    if (codeOf(error) !== 'ERR_UNKNOWN_FILE_EXTENSION') throw error;
    throw new FeignConfigError([`scan: Node cannot import ${file}. Scan compiled files, or use forRoot({ clients }).`]);
  })) as object;
  return Object.values(exported).filter(
    (value): value is Class => typeof value === 'function' && !!declarationOf(value as Class),
  );
}

/** The part that exists as a path is no pattern, even with a folder such as `app (copy)`. */
function toGlob(pattern: string, convertPathToPattern: (path: string) => string): string {
  let base = pattern;
  while (!existsSync(base) && dirname(base) !== base) base = dirname(base);
  if (!pattern.startsWith(base)) base = '';
  return convertPathToPattern(base) + pattern.slice(base.length).replaceAll('\\', '/');
}

/** Imports the files in the given folders or globs that declare clients, and gives the clients that they export. */
export async function scanForClients(patterns: readonly string[]): Promise<Class[]> {
  // Loaded here, since it cannot be loaded in a CommonJS bundle, which has no files to scan either.
  const { convertPathToPattern, glob } = await import('tinyglobby');
  const clients: Class[] = [];
  for (const pattern of patterns) {
    const before = clients.length;
    const files = await glob(toGlob(pattern, convertPathToPattern), { absolute: true, ignore: ['**/node_modules/**'] });
    for (const file of files.filter(isSource).sort()) clients.push(...(await clientsIn(file)));
    if (clients.length > before) continue;
    throw new FeignConfigError([
      `scan: no file in '${pattern}' exports a @FeignClient class. Point it at the compiled files.`,
    ]);
  }
  return clients;
}
