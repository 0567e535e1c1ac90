import type { LogFields, SafeLogger } from '../call/method-setup.js';
import { printable } from '../text/printable.js';
import { logArguments } from './log-arguments.js';

/** Takes the lines of a client. Nest's `Logger` is one; so is `console`. */
export interface FeignLogger {
  log(message: string): unknown;
  /** Warnings go to `log` if this is absent. */
  warn?(message: string): unknown;
}

/** Runs a logger or a listener, and ignores its failure, whether that is thrown or is a rejected promise. */
export function harmlessly(observe: () => unknown): void {
  try {
    const result = observe() as Partial<Promise<unknown>> | undefined;
    void result?.then?.(undefined, () => undefined);
  } catch {
    // The logger may be what failed, so there is nowhere left to report it.
  }
}

/** Wraps a user's logger, so that it cannot fail a call, and so that outside text cannot forge a line. */
export function safeLogger(logger: FeignLogger, fields?: Partial<LogFields>): SafeLogger {
  // This is the same logger, with a type that allows fields as further arguments.
  const target: { log(...args: unknown[]): unknown; warn?(...args: unknown[]): unknown } = logger;

  function write(level: 'log' | 'warn', lines: string[]): unknown {
    const message = lines.map(printable).join('\n');
    const args = fields ? logArguments(logger, message, fields) : [message];
    return level === 'warn' && target.warn ? target.warn(...args) : target.log(...args);
  }

  return {
    log: (...lines) => harmlessly(() => write('log', lines)),
    warn: (...lines) => harmlessly(() => write('warn', lines)),
    with: (moreFields) => safeLogger(logger, { ...fields, ...moreFields }),
  };
}
