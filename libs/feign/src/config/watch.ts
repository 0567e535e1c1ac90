import { existsSync, type Stats, statSync, unwatchFile, watchFile } from 'node:fs';

const POLL_INTERVAL = 250;
/** Editors and deployments write in several steps. */
const SETTLE_TIME = 100;

/**
 * Calls back when one of the files is changed, made, removed or replaced, until the returned function is called.
 * It polls, since file events miss the symlink swap by which Kubernetes updates a ConfigMap.
 * @param since When the files were read, so that a change during start-up counts too.
 */
export function watchFiles(paths: readonly string[], since: number, onChange: () => void): () => void {
  let timer: NodeJS.Timeout | undefined;
  const listener = (now: Stats, before?: Stats): void => {
    // Node reports a missing file once at the start.
    if (now.ino === 0 && before?.ino === 0) return;
    clearTimeout(timer);
    // `render > application.yml` leaves the file empty until its output comes.
    if (now.ino === 0 || now.size > 0) timer = setTimeout(onChange, SETTLE_TIME).unref();
  };
  const changed = paths
    .filter(existsSync)
    .map((path) => statSync(path))
    .find(({ ctimeMs }) => ctimeMs >= since + 1);
  if (changed) listener(changed);
  for (const path of paths) watchFile(path, { interval: POLL_INTERVAL, persistent: false }, listener);
  return () => {
    clearTimeout(timer);
    for (const path of paths) unwatchFile(path, listener);
  };
}
