import { statSync } from 'node:fs';

const POLL_INTERVAL_MS = 250;
/** A change is reported only after this delay, because editors and deployments write a file in several steps. */
const SETTLE_TIME_MS = 100;

/** The version that each file had when it was read, by path. */
export type FileVersions = ReadonlyMap<string, string>;

/** Returns a text that changes whenever the file is changed, created, removed or replaced. */
export function versionOf(path: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return 'missing';
    if (stats.size === 0) return 'empty';
    return [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join();
  } catch {
    return 'missing';
  }
}

/**
 * Calls `onChange` whenever one of the files changes, and returns a function that stops watching.
 * It polls, since file events miss the symlink swap by which Kubernetes updates a ConfigMap.
 */
export function watchFiles(listFiles: () => FileVersions, onChange: () => void): () => void {
  /** The versions that have been reported since the files were read. */
  const reportedVersions = new Map<string, string>();
  let settleTimer: NodeJS.Timeout | undefined;

  function poll(): void {
    for (const [path, versionWhenRead] of listFiles()) {
      const version = versionOf(path);
      const lastVersion = reportedVersions.get(path) ?? versionWhenRead;
      if (version === lastVersion) continue;

      reportedVersions.set(path, version);
      clearTimeout(settleTimer);
      // An empty file is not reported, since `some-command > application.yml` leaves it empty until the output comes.
      if (version === 'empty') continue;

      settleTimer = setTimeout(onChange, SETTLE_TIME_MS).unref();
    }
  }

  const pollTimer = setInterval(poll, POLL_INTERVAL_MS).unref();
  return () => {
    clearTimeout(settleTimer);
    clearInterval(pollTimer);
  };
}
