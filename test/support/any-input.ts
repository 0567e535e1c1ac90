import { Readable } from 'node:stream';
import { expect } from '@jest/globals';
import fc from 'fast-check';
import { type ClientSettings, FeignError } from 'nestjs-feign';
import { Api } from './api.js';
import { build, times } from './clients.js';

/** Matches the messages of the engine's own TypeErrors and RangeErrors, which one of our errors may have wrapped. */
const ENGINE_MESSAGE = /Cannot (read|convert|destructure)|is not (a function|iterable)|call stack|Invalid \w+ length/;

/** Text made of the marks that mean something to a parser, and of any others. */
export const textOf = (...marks: string[]) =>
  fc
    .array(fc.oneof({ arbitrary: fc.constantFrom(...marks), weight: 8 }, fc.string({ unit: 'binary', maxLength: 2 })), {
      maxLength: 24,
    })
    .map((pieces) => pieces.join(''));

/** A client whose service sends these bytes, in pieces of that size. */
export function receiving(type: string, bytes: Uint8Array, piece = Infinity, settings: ClientSettings = {}): Api {
  const size = Math.min(piece, bytes.length);
  const chunks = times(Math.ceil(bytes.length / (size || 1)), (index) =>
    Buffer.from(bytes.subarray(index * size, (index + 1) * size)),
  );
  const execute = () => ({ status: 200, headers: { 'Content-Type': type }, body: Readable.from(chunks) });
  return build(Api, { url: 'service', transport: { execute }, ...settings });
}

/** Gives what the work gives. It may fail only with one of our errors, and not for a fault of our own code. */
export async function valueOrOurs(work: () => unknown): Promise<{ value: unknown } | undefined> {
  try {
    return { value: await work() };
  } catch (error) {
    expect(error).toBeInstanceOf(FeignError);
    expect((error as Error).message).not.toMatch(ENGINE_MESSAGE);
    return undefined;
  }
}
