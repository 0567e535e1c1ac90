import { existsSync, readFileSync, type Stats, statSync } from 'node:fs';
import { basename, extname, relative, resolve } from 'node:path';
import { codeOf, problemsOf } from '../http/errors.js';
import { readConfigTree } from './config-tree.js';
import type { Notices } from './notices.js';
import { EXTENSIONS, parse } from './parsers.js';
import type { Property, PropertySet } from './property.js';
import { decodeText, UNREADABLE } from './text.js';
import { versionOf } from './watch.js';

/** The most bytes that a configuration file or a remote source may have. */
export const MAX_FILE_SIZE = 4 * 2 ** 20;

export interface ConfigFile {
  readonly path: string;
  /** True if the file's mistakes are only warnings. */
  readonly isLenient: boolean;
  /** Decides the format, in place of the extension of the path. */
  readonly extension?: string;
}

/** Returns the paths that a file such as `application` may have in these folders, one for each format. */
export function pathsInEachFormat(folders: readonly string[], name: string): string[] {
  return folders.flatMap((folder) => EXTENSIONS.map((extension) => resolve(folder, name + extension)));
}

/** Returns `application-prod.yml` for `application.yml` and the profile `prod`. */
export function pathForProfile(path: string, profile: string): string {
  const extension = extname(path);
  const stem = path.slice(0, path.length - extension.length);
  return `${stem}-${profile}${extension}`;
}

/** Reads configuration files and config trees. Each is read only once, however often it is requested. */
export class FileReader {
  /** The version of each file that was looked for, whether it was found or not. */
  readonly versions = new Map<string, string>();
  /** The files that were found, as messages name them. */
  readonly labels: string[] = [];
  /** The mistakes in files that are not lenient. */
  readonly problems: string[] = [];
  readonly #documentsByPath = new Map<string, PropertySet[] | undefined>();

  /**
   * @param folder The working folder.
   * @param applicationPaths The paths of the application's own files, without those of its profiles.
   */
  constructor(
    readonly folder: string,
    readonly applicationPaths: readonly string[],
    private readonly notices: Notices,
  ) {}

  /** Returns undefined if the file does not exist. A file that cannot be read is reported, and has no documents. */
  async readDocuments(file: ConfigFile): Promise<PropertySet[] | undefined> {
    const { path } = file;
    if (this.#documentsByPath.has(path)) return this.#documentsByPath.get(path);

    this.versions.set(path, versionOf(path));
    const documents = await this.#readOrReport(file);
    this.#documentsByPath.set(path, documents);
    return documents;
  }

  /** Reads the folder of a `configtree:` import. It gives one set, or none if the folder cannot be read. */
  readTree(path: string): PropertySet[] {
    if (this.#documentsByPath.has(path)) return this.#documentsByPath.get(path)!;

    const recordVersion = (file: string) => this.versions.set(file, versionOf(file));
    const tree = this.notices.leniently(() => readConfigTree(path, recordVersion), path);
    recordVersion(path);

    const sets = tree ? [{ ...tree, isLenient: true }] : [];
    this.#documentsByPath.set(path, sets);
    if (tree) this.labels.push(this.labelOf(path));
    return sets;
  }

  /** Returns a short name for a file, for use in messages. */
  labelOf(path: string): string {
    const relativePath = relative(this.folder, path).replaceAll('\\', '/');
    const isInWorkingFolder = !relativePath.startsWith('..');
    if (isInWorkingFolder) return relativePath;

    const fileNames = new Set(this.applicationPaths.map((applicationPath) => basename(applicationPath)));
    const areFileNamesUnique = fileNames.size === this.applicationPaths.length;
    return areFileNamesUnique ? basename(path) : path;
  }

  async #readOrReport(file: ConfigFile): Promise<PropertySet[] | undefined> {
    // A lenient file that cannot be looked up, as in a folder without access, counts as missing and gets no warning.
    if (file.isLenient && !existsSync(file.path)) return undefined;

    const label = this.labelOf(file.path);
    try {
      const documents = await readFile(file, label);
      if (documents) this.labels.push(label);
      return documents;
    } catch (error) {
      if (file.isLenient) this.notices.leaveOut(error, label);
      else this.problems.push(...problemsOf(error, label));
      return [];
    }
  }
}

/** Returns the documents of a file, or undefined if it does not exist. */
async function readFile(file: ConfigFile, label: string): Promise<PropertySet[] | undefined> {
  const extension = file.extension ?? extname(file.path).toLowerCase();
  if (!EXTENSIONS.includes(extension)) throw new Error(`its type is unknown. Name it ${EXTENSIONS.join(', ')}`);

  const stats = statIfExists(file.path);
  if (!stats) return undefined;
  if (!stats.isFile()) throw new Error('it is not a file');
  if (stats.size > MAX_FILE_SIZE) throw new Error('it is larger than 4 MB');

  const text = decodeText(readFileSync(file.path), { allowsLatin1: extension === '.properties' });
  const documents = await parse(text, extension, label);
  return documents.map(({ properties }) => ({ properties: properties.map(flagIfUnreadable) }));
}

function statIfExists(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    const code = codeOf(error);
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
    throw error;
  }
}

function flagIfUnreadable(property: Property): Property {
  const isUnreadable = property.key.includes(UNREADABLE) || property.value.includes(UNREADABLE);
  if (!isUnreadable) return property;
  return { ...property, flaw: 'has bytes that are not UTF-8, probably of a legacy code page. Save the file as UTF-8' };
}
