import cluster from 'node:cluster';

const NON_DIGITS = /\D+/;

interface WorkerEntry {
  /** The registry's name, `Eureka` or `Nacos`. */
  readonly registry: string;
  /** The values by which the registry tells instances apart. */
  readonly identity: unknown;
  /** The option `id`, if it is set. */
  readonly id: string | undefined;
  /** What `${random.value}` and the like stand for in this process. */
  readonly randomValues: object;
}

function isUniqueToProcess({ identity, id, randomValues }: WorkerEntry): boolean {
  const numbersInId = id?.split(NON_DIGITS) ?? [];
  if (numbersInId.includes(String(process.pid))) return true;

  const identityText = JSON.stringify(identity);
  return Object.values(randomValues).some((value) => identityText.includes(String(value)));
}

/** The workers of `node:cluster` listen on one port, so a registry takes them for one instance. */
export function warnIfWorkersShareEntry(entry: WorkerEntry, warn: (message: string) => void): void {
  if (!cluster.isWorker) return;

  // Nacos has no ids. It tells instances apart by address and port.
  const hasIds = entry.registry === 'Eureka';
  if (hasIds && isUniqueToProcess(entry)) return;

  const fix = hasIds ? 'Put ${random.value} into eureka.instance.instance-id' : 'Run one process for each port';
  warn(
    `This process is a worker of node:cluster. Workers on one port share one entry in ${entry.registry}, ` +
      `so when one exits, callers lose them all until the next heartbeat. ${fix}.`,
  );
}
