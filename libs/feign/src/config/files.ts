import { readFileSync, statSync } from 'node:fs';
import { basename, extname, relative, resolve } from 'node:path';
import { codeOf, FeignConfigError, problemsOf } from '../http/errors.js';
import { readJavaProperties } from './java-properties.js';
import { readEnvironment, readObject } from './objects.js';
import { activeProfiles, isActive } from './profiles.js';
import type { Property, PropertySet } from './property.js';
import { decodeText, UNREADABLE } from './text.js';
import { type FileVersions, versionOf } from './watch.js';
import { readJson, readYaml } from './yaml.js';

/** Where settings come from, beside code. */
export interface SourceOptions {
  /** Files to read in place of `application.*`, from low to high; or `false` for none. A missing one is an error. */
  configFiles?: string | readonly string[] | false;
  /** The active profiles. Default: `FEIGN_PROFILES`, `SPRING_PROFILES_ACTIVE` or `spring.profiles.active`. */
  profiles?: string | readonly string[];
  /** An object shaped like a file, such as one from `@nestjs/config`. It wins over the files. */
  properties?: object;
  /** Applies changed files to the running clients. */
  watch?: boolean;
}

const EXTENSIONS = ['.yml', '.yaml', '.properties', '.json'];
const MAX_SIZE = 4 * 2 ** 20;

function flagUnreadable(property: Property): Property {
  if (!(property.key + property.value).includes(UNREADABLE)) return property;
  return { ...property, flaw: 'has bytes that are not UTF-8, probably of a legacy code page. Save the file as UTF-8' };
}

function readFile(path: string, label: string, isRequired: boolean): PropertySet[] {
  const extension = extname(path).toLowerCase();
  if (!EXTENSIONS.includes(extension)) throw new Error(`its type is unknown. Name it ${EXTENSIONS.join(', ')}`);
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new Error('it is not a file');
    if (stats.size > MAX_SIZE) throw new Error('it is larger than 4 MB');
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR') throw error;
    if (isRequired) throw new Error(`the file does not exist at ${path}. Correct configFiles`, { cause: error });
    return [];
  }
  const isJava = extension === '.properties';
  const read = isJava ? readJavaProperties : extension === '.json' ? readJson : readYaml;
  const documents = read(decodeText(readFileSync(path), isJava), label);
  return documents.map(({ properties }) => ({ properties: properties.map(flagUnreadable) }));
}

/** Reads all sources, from low to high. `files` has each file that was looked for, found or not. */
export function readSources(options: SourceOptions, folder: string): { sets: PropertySet[]; files: FileVersions } {
  const { configFiles } = options;
  const standard = ['.', 'config'].flatMap((place) =>
    EXTENSIONS.map((extension) => `${place}/application${extension}`),
  );
  const bases = (configFiles === false ? [] : [configFiles ?? standard].flat()).map((path) => resolve(folder, path));
  const problems: string[] = [];
  const files = new Map<string, string>();

  function read(path: string, isRequired: boolean): PropertySet[] {
    const isAmbiguous = new Set(bases.map((base) => basename(base))).size < bases.length;
    const near = relative(folder, path).replaceAll('\\', '/');
    const label = !near.startsWith('..') ? near : isAmbiguous ? path : basename(path);
    files.set(path, versionOf(path));
    try {
      return readFile(path, label, isRequired);
    } catch (error) {
      problems.push(...problemsOf(error, label));
      return [];
    }
  }

  const base = bases.flatMap((path) => read(path, configFiles !== undefined));
  const above = [readObject(options.properties ?? {}), readEnvironment()];
  const profiles = activeProfiles(options.profiles, base, above);
  const specific = profiles.flatMap((profile) =>
    bases.flatMap((path) =>
      read(`${path.slice(0, path.length - extname(path).length)}-${profile}${extname(path)}`, false),
    ),
  );
  if (problems.length > 0) throw new FeignConfigError(problems);
  return { sets: [...[...base, ...specific].filter((document) => isActive(document, profiles)), ...above], files };
}
