// Three ways to stop a recurring problem from flooding the log.

interface Logger {
  log?(line: string): unknown;
  warn(line: string): unknown;
}

/** Logs each distinct line once. */
export class OnceLog {
  #lines = new Set<string>();
  #linesOfLastRound = new Set<string>();

  constructor(private readonly logger: Logger) {}

  log(line: string): void {
    if (this.#isNew(line)) this.logger.log?.(line);
  }

  warn(line: string): void {
    if (this.#isNew(line)) this.logger.warn(line);
  }

  /**
   * Starts a new round of work that repeats, such as a reload. A line that is absent for one whole round is logged
   * again if it returns.
   */
  startRound(): void {
    this.#linesOfLastRound = this.#lines;
    this.#lines = new Set();
  }

  #isNew(line: string): boolean {
    const isKnown = this.#lines.has(line) || this.#linesOfLastRound.has(line);
    this.#lines.add(line);
    return !isKnown;
  }
}

/** Logs the first failure of an outage, and then its end. */
export class OutageLog {
  #isFailing = false;

  constructor(private readonly logger: Logger) {}

  get isFailing(): boolean {
    return this.#isFailing;
  }

  failed(line: string): void {
    if (!this.#isFailing) this.logger.warn(line);
    this.#isFailing = true;
  }

  /** Ends any outage. The line is logged only if there was one. */
  succeeded(line?: string): void {
    if (this.#isFailing && line !== undefined) this.logger.log?.(line);
    this.#isFailing = false;
  }
}

const QUIET_PERIOD_MS = 10_000;

/** Logs at most one line in ten seconds, and says how many it held back. A line is built only if it is logged. */
export function throttled(write: (line: string) => void): (buildLine: () => string) => void {
  let quietUntil = 0;
  let skipped = 0;
  return (buildLine) => {
    if (performance.now() < quietUntil) {
      skipped++;
      return;
    }
    write(skipped > 0 ? `${buildLine()} (and ${skipped} more since the last such line)` : buildLine());
    quietUntil = performance.now() + QUIET_PERIOD_MS;
    skipped = 0;
  };
}
