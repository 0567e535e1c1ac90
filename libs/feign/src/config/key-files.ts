import type { Layer } from '../settings/assignment.js';
import { type FileVersions, versionOf } from '../sources/watch.js';

/** Returns the present version of each file of a key or a certificate that the layers name. */
export function keyFilesIn(layers: readonly Layer[]): FileVersions {
  const versions = new Map<string, string>();
  for (const { facts, value } of layers.flat()) {
    if (!facts.isFile) continue;
    const pathOrPem = String(value);
    const isPath = !pathOrPem.includes('-----BEGIN');
    if (isPath) versions.set(pathOrPem, versionOf(pathOrPem));
  }
  return versions;
}
