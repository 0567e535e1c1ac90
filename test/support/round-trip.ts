import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { expect } from '@jest/globals';
import { FeignStream } from 'nestjs-feign';
import { collect } from './clients.js';
import { compilable } from './compiled.js';

/** For each method: its arguments, and the value that it must give. A stream's value is its elements or its bytes. */
export type Trips = Record<string, [args: unknown[], result: unknown]>;

export const PHOTO = new File(['jpg'], 'a.jpg', { type: 'image/jpeg' });
export const BYTES = Buffer.from([255, 216]);

/** An expression that has the value's own type. */
function sourceOf(value: unknown): string {
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? 'undefined';
  if (value instanceof File) return "new File([], '')";
  if (value instanceof Readable) return 'new Readable()';
  if (Buffer.isBuffer(value)) return 'Buffer.alloc(0)';
  if (Array.isArray(value)) return `[${value.map(sourceOf).join()}]`;
  return `{${Object.entries(value)
    .map(([key, item]) => `${JSON.stringify(key)}: ${sourceOf(item)}`)
    .join()}}`;
}

/** Generates a client from a server's description, and calls each method. The compiler judges the arguments and results. */
export async function roundTrip(url: string, path: string, trips: Trips, options: string[]): Promise<void> {
  const api = await compilable(url + path, '--names', 'short', ...options);
  const { client } = await api.connect(undefined, { url });
  expect(Object.keys(trips).sort()).toEqual(Object.getOwnPropertyNames(client).sort());
  const lines = [
    "import { Readable } from 'node:stream';",
    'type Item<T> = T extends AsyncIterable<infer I> ? I : never;',
  ];
  for (const [name, [args, expected]] of Object.entries(trips)) {
    const call = client[name]!(...args);
    const isStream = call instanceof FeignStream;
    const result: unknown = await (isStream ? collect(call) : call);
    expect([name, result instanceof Readable ? await buffer(result) : result]).toEqual([name, expected]);
    const type = isStream ? `Item<typeof ${name}>[]` : `Awaited<typeof ${name}>`;
    lines.push(
      `const ${name} = client.${name}(${args.map(sourceOf).join()}), ${name}Result: ${type} = ${sourceOf(result)};`,
    );
  }
  expect(api.errorsIn(lines.join('\n'))).toBe('');
}
