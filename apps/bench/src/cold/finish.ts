/** Prints the milliseconds of CPU since the process started, if the reply is right. */
export function finish({ id }: { id: number }): void {
  const { user, system } = process.cpuUsage();
  process.stdout.write(String((user + system) / 1000), () => process.exit(id === 42 ? 0 : 1));
}
