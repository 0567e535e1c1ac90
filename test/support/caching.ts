import { jest } from '@jest/globals';
import { onFeignEvent } from 'nestjs-feign';
import { afterTest } from './cleanup.js';
import { type Handler, json } from './server.js';

/** Answers with the number of the request. */
export const numbered =
  (headers: Record<string, string> = {}): Handler =>
  (response, request, count) =>
    json(count, 200, headers)(response, request, count);

/** Moves the date on, and stops it there. */
export function later(milliseconds: number): void {
  const now = Date.now() + milliseconds;
  const clock = jest.spyOn(Date, 'now').mockImplementation(() => now);
  afterTest(() => clock.mockRestore());
}

/** Fills with what the cache does, from now on. */
export function outcomes(): string[] {
  const seen: string[] = [];
  afterTest(onFeignEvent('cache', ({ outcome }) => seen.push(outcome)));
  return seen;
}

/** A store that shows its keys and their lifetimes. `before` may delay or fail each command. */
export class OpenStore {
  readonly entries = new Map<string, { value: string; ttl: number }>();
  before: (command: 'get' | 'set', key: string, value?: string) => unknown = () => undefined;

  async get(key: string): Promise<string | undefined> {
    await this.before('get', key);
    return this.entries.get(key)?.value;
  }

  async set(key: string, value: string, ttl: number): Promise<void> {
    await this.before('set', key, value);
    this.entries.set(key, { value, ttl });
  }
}
