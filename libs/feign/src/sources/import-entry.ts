import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { listSubfolders } from './config-tree.js';
import type { Property } from './property.js';

const OPTIONAL = /(?<optional>optional:)?/.source;
/** A prefix has at least two characters, so the drive in `C:/settings` is none. */
const PREFIX = /(?:(?<prefix>[a-z][a-z\d-]+):)?/.source;
const LOCATION = /(?<location>.*?)/.source;
const EXTENSION_HINT = /(?:\[(?<extension>\.\w+)])?/.source;

/** Splits an entry such as `optional:file:./settings[.yaml]`. Only the location, `./settings`, is required. */
const ENTRY = new RegExp(`^${OPTIONAL}${PREFIX}${LOCATION}${EXTENSION_HINT}$`, 'is');
/** Matches a folder of a path that is written as `*`, with the slash after it. */
const WILDCARD_FOLDER = /(?<=^|\/)\*\//;
const LEADING_SLASHES = /^\/+/;
const TRAILING_SLASH = /\/$/;

/** One entry of `spring.config.import`. */
export interface ImportEntry {
  /** The property in which the entry is written. */
  readonly property: Property;
  readonly kind: 'file' | 'configtree' | 'other';
  /** The prefix in lower case, without its colon. */
  readonly prefix: string;
  /** The text that follows the prefix. */
  readonly location: string;
  readonly isOptional: boolean;
  /** The absolute paths that the location stands for. In a `file` import, the path of a folder ends in a slash. */
  readonly paths: readonly string[];
  /** The extension from a hint such as `[.yaml]`. It gives the format of a file whose name has no such extension. */
  readonly extension: string | undefined;
}

/** The folders that a relative location may start from. */
interface BaseFolders {
  /** An entry with a prefix, such as `file:`, starts here. */
  readonly workingFolder: string;
  /** An entry without a prefix starts in the folder of the file that imports it. */
  readonly importingFolder: string;
  /** These stand for Java's class path: the folders in which the application's own files are looked for. */
  readonly applicationFolders: readonly string[];
}

export function parseImportEntry(text: string, property: Property, folders: BaseFolders): ImportEntry {
  const { optional, prefix, location = '', extension } = ENTRY.exec(text)!.groups!;
  const kind = kindOfPrefix(prefix);
  const baseFolder = prefix ? folders.workingFolder : folders.importingFolder;

  let paths = prefix === 'classpath' ? findOnClassPath(location, folders) : resolvePaths(baseFolder, location);
  const namesFolder = kind === 'file' && location.endsWith('/');
  if (namesFolder) paths = paths.map((path) => `${path.replace(TRAILING_SLASH, '')}/`);

  return {
    property,
    kind,
    prefix: prefix?.toLowerCase() ?? 'file',
    location: extension ? `${location}[${extension}]` : location,
    isOptional: optional !== undefined,
    extension,
    paths,
  };
}

function kindOfPrefix(prefix: string | undefined): ImportEntry['kind'] {
  if (prefix === undefined || prefix === 'file' || prefix === 'classpath') return 'file';
  if (prefix === 'configtree') return 'configtree';
  return 'other';
}

/** Returns the paths of the first folder that has the location. If none has it, they are those of the importing folder. */
function findOnClassPath(location: string, { importingFolder, applicationFolders }: BaseFolders): string[] {
  const relativeLocation = location.replace(LEADING_SLASHES, '');
  for (const folder of [importingFolder, ...applicationFolders]) {
    const paths = resolvePaths(folder, relativeLocation);
    if (paths.some((path) => existsSync(path))) return paths;
  }
  return resolvePaths(importingFolder, relativeLocation);
}

/** Makes a location absolute. One folder in it may be a `*`, which gives a path for each folder at that level. */
function resolvePaths(baseFolder: string, location: string): string[] {
  const [beforeWildcard = '', afterWildcard] = location.split(WILDCARD_FOLDER);
  if (afterWildcard === undefined) return [resolve(baseFolder, location)];

  const folders = listSubfolders(resolve(baseFolder, beforeWildcard));
  return folders.map((folder) => join(folder, afterWildcard));
}
