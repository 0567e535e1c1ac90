import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, extname, relative, resolve } from 'node:path';
import { codeOf, problemsOf } from '../http/errors.js';
import { readConfigTree } from './imports.js';
import type { Notices } from './notices.js';
import { EXTENSIONS, parse } from './parsers.js';
import type { Property, PropertySet } from './property.js';
import { decodeText, UNREADABLE } from './text.js';
import { versionOf } from './watch.js';

export const MAX_FILE_SIZE = 4 * 2 ** 20;

export interface File {
  readonly path: string;
  /** Its mistakes are warnings. */
  readonly isLenient: boolean;
  readonly extension?: string;
}

/** The paths of a file of that name in each format. */
export const namedIn = (folders: readonly string[], name: string): string[] =>
  folders.flatMap((folder) => EXTENSIONS.map((extension) => resolve(folder, name + extension)));

export const forProfile = (path: string, profile: string): string =>
  `${path.slice(0, path.length - extname(path).length)}-${profile}${extname(path)}`;

function flagUnreadable(property: Property): Property {
  if (!(property.key + property.value).includes(UNREADABLE)) return property;
  return { ...property, flaw: 'has bytes that are not UTF-8, probably of a legacy code page. Save the file as UTF-8' };
}

/** Gives nothing for a file that does not exist. */
async function readFile(path: string, label: string, extension = extname(path).toLowerCase()) {
  if (!EXTENSIONS.includes(extension)) throw new Error(`its type is unknown. Name it ${EXTENSIONS.join(', ')}`);
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new Error('it is not a file');
    if (stats.size > MAX_FILE_SIZE) throw new Error('it is larger than 4 MB');
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR') throw error;
    return undefined;
  }
  const documents = await parse(decodeText(readFileSync(path), extension === '.properties'), extension, label);
  return documents.map(({ properties }) => ({ properties: properties.map(flagUnreadable) }));
}

/** Reads each file once, however often it is asked for. */
export class Files {
  /** Each file that was looked for, found or not. */
  readonly versions = new Map<string, string>();
  /** The names of those that were found. */
  readonly labels: string[] = [];
  readonly problems: string[] = [];
  readonly #read = new Map<string, PropertySet[] | undefined>();

  /** @param bases The paths of the application's own files, without a profile. */
  constructor(
    readonly folder: string,
    readonly bases: readonly string[],
    private readonly notices: Notices,
  ) {}

  async documents({ path, isLenient, extension }: File): Promise<PropertySet[] | undefined> {
    if (this.#read.has(path)) return this.#read.get(path);
    const label = this.labelOf(path);
    this.versions.set(path, versionOf(path));
    let documents: PropertySet[] | undefined = [];
    try {
      documents = isLenient && !existsSync(path) ? undefined : await readFile(path, label, extension);
      if (documents) this.labels.push(label);
    } catch (error) {
      if (isLenient) this.notices.leaveOut(error, label);
      else this.problems.push(...problemsOf(error, label));
    }
    this.#read.set(path, documents);
    return documents;
  }

  tree(path: string): PropertySet[] {
    if (!this.#read.has(path)) {
      const read = () => readConfigTree(path, (file) => this.versions.set(file, versionOf(file)));
      const tree = this.notices.leniently(read, path);
      this.versions.set(path, versionOf(path));
      this.#read.set(path, tree ? [{ ...tree, isLenient: true }] : []);
      if (tree) this.labels.push(this.labelOf(path));
    }
    return this.#read.get(path)!;
  }

  labelOf(path: string): string {
    const isAmbiguous = new Set(this.bases.map((base) => basename(base))).size < this.bases.length;
    const near = relative(this.folder, path).replaceAll('\\', '/');
    return !near.startsWith('..') ? near : isAmbiguous ? path : basename(path);
  }
}
