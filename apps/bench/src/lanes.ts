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
