/** Makes that many calls, with a fixed number in flight. */
export async function inLanes(
  inFlight: number,
  calls: number,
  call: (index: number) => Promise<unknown>,
): Promise<void> {
  let started = 0;
  async function lane(): Promise<void> {
    while (started < calls) await call(started++);
  }
  await Promise.all(Array.from({ length: inFlight }, lane));
}

/** Each round starts with another contender, so that none always follows the same one. */
export async function interleaved<Name extends string | number, T>(
  names: Name[],
  rounds: number,
  measure: (name: Name) => T | Promise<T>,
) {
  const results = new Map(names.map((name): [Name, T[]] => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const turn of names.keys()) {
      const name = names[(turn + round) % names.length]!;
      results.get(name)!.push(await measure(name));
    }
  }
  return results;
}

/** The microseconds of CPU that this process spends during the work. */
export async function cpuOf(work: () => Promise<unknown>): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}
