import { dirname } from 'node:path';
import { type FileVersions, versionOf, watchFiles } from '#feign/sources/watch.js';

/** Any interval would do, since its timer only keeps the process alive. */
const KEEP_ALIVE_MS = 2 ** 30;

/** Returns the version of each file, and of each folder that holds one. A folder's changes when a file is added to it. */
export function versionsOf(files: readonly string[]): Map<string, string> {
  const paths = new Set([...files, ...files.map((file) => dirname(file))]);
  return new Map([...paths].map((path) => [path, versionOf(path)]));
}

/** Resolves once one of the files differs from its version. */
export function nextChange(versions: FileVersions): Promise<void> {
  return new Promise((resolve) => {
    const keepAlive = setInterval(() => undefined, KEEP_ALIVE_MS);
    const stopWatching = watchFiles(
      () => versions,
      () => {
        stopWatching();
        clearInterval(keepAlive);
        resolve();
      },
    );
  });
}
