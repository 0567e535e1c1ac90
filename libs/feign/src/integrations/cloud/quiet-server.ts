import type { Server } from 'node:net';
import type { Cancellation } from '../../async/cancellation.js';

/** Resolves once the server has had no request for `quietMs`, or as soon as `cancellation` is aborted. */
export function waitUntilQuiet(server: Server, quietMs: number, cancellation: Cancellation): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(finish, quietMs);

    function restartTimer(): void {
      timer.refresh();
    }

    function finish(): void {
      clearTimeout(timer);
      server.off('request', restartTimer);
      resolve();
    }

    server.on('request', restartTimer);
    cancellation.on(finish);
  });
}
