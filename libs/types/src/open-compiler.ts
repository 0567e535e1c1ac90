import { existsSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Refusal } from '../../cli/src/refusal.js';
import type { Compiler } from './compiler.js';
import { openProject, type TypeScript } from './typescript-6.js';
import { type NativeModules, openNativeProject } from './typescript-7.js';

/** Returns the absolute path of a tsconfig file, which may be named by its folder. */
export function findConfig(fileOrFolder: string): string {
  const isFolder = statSync(fileOrFolder, { throwIfNoEntry: false })?.isDirectory();
  const path = resolve(isFolder ? join(fileOrFolder, 'tsconfig.json') : fileOrFolder);
  if (!existsSync(path)) throw new Refusal(`${path} does not exist. Name your project's tsconfig file with -p`);
  return path;
}

/** Opens a project with the TypeScript that is installed for it. */
export async function openCompiler(configPath: string): Promise<Compiler> {
  const requireInProject = createRequire(configPath);
  let version: string;
  try {
    version = (requireInProject('typescript/package.json') as { version: string }).version;
  } catch {
    throw new Refusal(`TypeScript is not installed for ${configPath}. Run npm install --save-dev typescript`);
  }

  const [major = 0, minor = 0] = version.split('.').map(Number);
  if (major === 5 || major === 6) return openProject(requireInProject('typescript') as TypeScript, configPath);
  if (major < 5 || (major === 7 && minor === 0)) {
    throw new Refusal(`TypeScript ${version} has no checker that this command can use. Install 5.9, 6 or 7.1`);
  }

  const importInProject = (name: string) =>
    import(pathToFileURL(requireInProject.resolve(name)).href) as Promise<object>;
  const modules = { ...(await importInProject('typescript/ast')), ...(await importInProject('typescript/sync')) };
  return openNativeProject(modules as NativeModules, configPath);
}
