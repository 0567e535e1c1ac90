import type { LogFields, SafeLogger } from '../call/method-setup.js';
import { printable } from '../text/printable.js';
import { logArguments } from './log-arguments.js';

/** Takes the lines of a client. Nest's `Logger` is one; so is `console`. */
export interface FeignLogger {
  log(message: string): unknown;
  /** Warnings go to `log` if this is absent. */
  warn?(message: string): unknown;
}

/** Runs an observer whose failure, thrown or as a promise, must not fail the call. */
export function harmlessly(observe: () => unknown): void {
  try {
    const result = observe() as Partial<Promise<unknown>> | undefined;
    void result?.then?.(undefined, () => undefined);
  } catch {
    // The logger may be what failed, so there is nowhere left to report it.
  }
}

export function safeLogger(logger: FeignLogger, fields?: Partial<LogFields>): SafeLogger {
  function write(level: 'log' | 'warn', lines: string[]): unknown {
    const message = lines.map(printable).join('\n');
    const args = fields ? logArguments(logger, message, fields) : [message];
    return Reflect.apply(Reflect.get(logger, level) ?? Reflect.get(logger, 'log'), logger, args);
  }
  return {
    log: (...lines) => harmlessly(() => write('log', lines)),
    warn: (...lines) => harmlessly(() => write('warn', lines)),
    with: (more) => safeLogger(logger, { ...fields, ...more }),
  };
}
