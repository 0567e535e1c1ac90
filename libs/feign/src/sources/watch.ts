import { statSync } from 'node:fs';

const POLL_INTERVAL = 250;
/** Paths, with the state of each file when it was read. */
export type FileVersions = ReadonlyMap<string, string>;

/** Differs once the file is changed, made, removed or replaced. */
export function versionOf(path: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return !stats
      ? 'missing'
      : stats.size === 0
        ? 'empty'
        : [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join();
  } catch {
    return 'missing';
  }
}

/** Editors and deployments write in several steps. */
const SETTLE_TIME = 100;

/**
 * Calls back when a file differs from how it was read, until the returned function is called. It polls, since file
 * events miss the symlink swap by which Kubernetes updates a ConfigMap.
 */
export function watchFiles(files: FileVersions, onChange: () => void): () => void {
  const known = new Map(files);
  let timer: NodeJS.Timeout | undefined;
  const poll = setInterval(() => {
    for (const [path, before] of known) {
      const now = versionOf(path);
      if (now === before) continue;
      known.set(path, now);
      clearTimeout(timer);
      // `render > application.yml` leaves the file empty until its output comes.
      if (now !== 'empty') timer = setTimeout(onChange, SETTLE_TIME).unref();
    }
  }, POLL_INTERVAL).unref();
  return () => {
    clearTimeout(timer);
    clearInterval(poll);
  };
}
