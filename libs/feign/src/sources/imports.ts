import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { childKey, type Property, type PropertySet } from './property.js';

const LARGEST_VALUE = 2 ** 20;
const MOST_FILES = 10_000;

/** One entry of `spring.config.import`. */
export interface Import {
  readonly property: Property;
  readonly kind: 'file' | 'configtree' | 'other';
  /** In lower case, without its colon. */
  readonly prefix: string;
  /** All after the prefix. */
  readonly location: string;
  readonly isOptional: boolean;
  readonly paths: readonly string[];
  /** From a hint such as `[.yaml]`, for a file whose name does not tell its format. */
  readonly extension: string | undefined;
}

function foldersIn(parent: string): string[] {
  const names = existsSync(parent) ? readdirSync(parent).sort() : [];
  return names
    .filter((name) => !name.startsWith('..'))
    .map((name) => join(parent, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory());
}

/** @param folders The working folder, for a location with a prefix; and that of the importing file, for one without. */
export function parseImport(location: string, property: Property, folders: { working: string; own: string }): Import {
  const [, optional, prefix, written = '', extension] =
    /^(optional:)?(?:([a-z][a-z\d-]+):)?(.*?)(?:\[(\.\w+)])?$/is.exec(location)!;
  const kind = prefix === 'configtree' ? prefix : prefix === undefined || prefix === 'file' ? 'file' : 'other';
  const base = prefix ? folders.working : folders.own;
  // One `*` stands for each folder at that place.
  const [before = '', after] = written.split(/(?<=^|\/)\*\//);
  const paths =
    after === undefined
      ? [resolve(base, written)]
      : foldersIn(resolve(base, before)).map((folder) => join(folder, after));
  const isFolder = kind === 'file' && written.endsWith('/');
  return {
    property,
    kind,
    prefix: prefix?.toLowerCase() ?? 'file',
    location: extension ? `${written}[${extension}]` : written,
    isOptional: !!optional,
    extension,
    paths: isFolder ? paths.map((path) => `${path.replace(/\/$/, '')}/`) : paths,
  };
}

/** Reads a folder of files, as Kubernetes mounts a ConfigMap or a Secret: each path is a key, and its content the value. */
export function readConfigTree(root: string, onFile: (path: string) => void): PropertySet {
  const properties: Property[] = [];
  let count = 0;
  function visit(folder: string, key: string, depth: number): void {
    // Kubernetes keeps the real files in folders such as `..data`, and links to them.
    for (const name of readdirSync(folder)
      .filter((each) => !each.startsWith('..'))
      .sort()) {
      const path = join(folder, name);
      const stats = statSync(path, { throwIfNoEntry: false });
      if (++count > MOST_FILES || depth > 20) throw new Error('it has too many files, or its links form a cycle');
      if (stats?.isDirectory()) visit(path, childKey(key, name), depth + 1);
      if (!stats?.isFile() || stats.size > LARGEST_VALUE) continue;
      onFile(path);
      const value = readFileSync(path, 'utf8')
        .replace(/^([^\r\n]*)\r?\n$/, '$1')
        .replaceAll('${', '\\${');
      properties.push({ key: childKey(key, name), value, source: path });
    }
  }
  visit(root, '', 0);
  return { properties };
}
