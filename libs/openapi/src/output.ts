import { existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isFromDescription } from '../../cli/src/generated-header.js';
import { readText } from '../../cli/src/project-files.js';
import { Refusal } from '../../cli/src/refusal.js';
import { isSameCode } from '../../cli/src/same-code.js';

/** Captures `pets` in `@FeignClient({ name: 'pets'`, however a formatter has written that. */
const CLIENT_NAME_IN_CODE = /^@FeignClient\(\{\s*['"]?name['"]?: ['"]([\w-]+)/m;

/** The names of the files that must change to bring the output folder up to date. */
export interface Changes {
  readonly toWrite: readonly string[];
  readonly toRemove: readonly string[];
}

/** Compares a folder with the files that it should hold. It refuses to overwrite a file that was not generated. */
export function planChanges(folder: string, files: ReadonlyMap<string, string>): Changes {
  const existing = listSourceFiles(folder);

  for (const name of files.keys()) {
    const path = join(folder, name);
    if (existsSync(path) && !isGenerated(path)) {
      throw new Refusal(`${path} was not generated, so it is not overwritten. Move it, or choose another --out`);
    }
  }

  const toWrite: string[] = [];
  for (const [name, code] of files) {
    const isUpToDate = existing.includes(name) && isSameCode(readText(join(folder, name)), code);
    if (!isUpToDate) toWrite.push(name);
  }

  const toRemove = existing.filter((name) => !files.has(name) && isGenerated(join(folder, name)));
  return { toWrite, toRemove };
}

/** Two clients cannot share a folder, since each has its own `index.ts` and `types.ts`. */
export function refuseOtherClient(folder: string, clientName: string): void {
  const clientFiles = listSourceFiles(folder).filter((name) => name.endsWith('.client.ts'));
  const path = clientFiles.map((name) => join(folder, name)).find(isGenerated);
  const existingName = path && CLIENT_NAME_IN_CODE.exec(readText(path))?.[1];
  if (!existingName || existingName === clientName) return;

  const fix = 'Choose another --out. To rename that client, remove its files first';
  throw new Refusal(`${folder} holds the generated client '${existingName}', which would be lost. ${fix}`);
}

export function applyChanges(folder: string, files: ReadonlyMap<string, string>, changes: Changes): void {
  mkdirSync(folder, { recursive: true });
  for (const name of changes.toWrite) writeFileSync(join(folder, name), files.get(name)!);
  for (const name of changes.toRemove) rmSync(join(folder, name));
}

function listSourceFiles(folder: string): string[] {
  if (!existsSync(folder)) return [];
  if (!statSync(folder).isDirectory()) throw new Refusal(`${folder} is not a folder`);
  return readdirSync(folder).filter((name) => name.endsWith('.ts'));
}

function isGenerated(path: string): boolean {
  return statSync(path).isFile() && isFromDescription(readText(path));
}
