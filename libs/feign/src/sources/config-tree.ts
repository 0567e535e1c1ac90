import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { childKey, type Property, type PropertySet } from './property.js';

const MAX_VALUE_BYTES = 2 ** 20;
const MAX_ENTRIES = 10_000;
const MAX_FOLDER_DEPTH = 20;
/** Matches a text of one line that ends in a line break, and captures the line. */
const SINGLE_LINE = /^([^\r\n]*)\r?\n$/;

/**
 * Reads a folder of files, as Kubernetes mounts a ConfigMap or a Secret. The path of each file is a key, and its content
 * is the value.
 * @param onFile Is called with the path of each file before it is read.
 */
export function readConfigTree(root: string, onFile: (path: string) => void): PropertySet {
  const properties: Property[] = [];
  let entryCount = 0;

  function readFolder(folder: string, folderKey = '', depth = 0): void {
    for (const name of listNames(folder)) {
      const path = join(folder, name);
      const key = childKey(folderKey, name);
      const stats = statSync(path, { throwIfNoEntry: false });

      entryCount++;
      if (entryCount > MAX_ENTRIES || depth > MAX_FOLDER_DEPTH) {
        throw new Error('it has too many files, or its links form a cycle');
      }

      if (stats?.isDirectory()) {
        readFolder(path, key, depth + 1);
      } else if (stats?.isFile() && stats.size <= MAX_VALUE_BYTES) {
        onFile(path);
        properties.push({ key, value: readValue(path), source: path });
      }
    }
  }

  readFolder(root);
  return { properties };
}

/** Returns the paths of the folders within a folder, which need not exist. */
export function listSubfolders(parent: string): string[] {
  if (!existsSync(parent)) return [];

  const paths = listNames(parent).map((name) => join(parent, name));
  return paths.filter((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory());
}

/** Leaves out names such as `..data`. Kubernetes keeps the real files there, and the other entries link to them. */
function listNames(folder: string): string[] {
  const names = readdirSync(folder).filter((name) => !name.startsWith('..'));
  return names.sort();
}

function readValue(path: string): string {
  const content = readFileSync(path, 'utf8');
  const value = content.replace(SINGLE_LINE, '$1');
  // The content is plain text, so whatever looks like a placeholder in it is escaped.
  return value.replaceAll('${', '\\${');
}
