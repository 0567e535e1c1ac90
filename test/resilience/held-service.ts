import { setImmediate as nextTurn } from 'node:timers/promises';
import { jest } from '@jest/globals';
import { Get } from '@nestjs/common';
import { BaseUrl, CallOptions, type ClientSettings, FeignClient, type FeignRequest, remote } from 'nestjs-feign';
import type { Transport } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { Lines } from '../support/clients.js';
import { stopClock } from '../support/clock.js';

export type Headers = Record<string, string>;

export interface HeldRequest {
  readonly request: FeignRequest;
  readonly sentAt: number;
  readonly signal: AbortSignal;
  answer(status?: number, headers?: Headers, body?: string): Promise<void>;
  fail(code: string): Promise<void>;
}

/** Moves the stopped clock on, and lets all work run that waits for no later time. */
export async function pass(milliseconds = 0): Promise<void> {
  await nextTurn();
  await jest.advanceTimersByTimeAsync(milliseconds);
  await nextTurn();
}

/** Shows how a call has ended so far: `pending`, `ok`, the reason of a refusal, a status, or an error's name. */
export function follow(call: Promise<unknown>): { state: string | number; value?: unknown; message?: string } {
  const followed: ReturnType<typeof follow> = { state: 'pending' };
  call.then(
    (value) => Object.assign(followed, { state: 'ok', value }),
    ({ reason, status, name, message }: Error & { reason?: string; status?: number }) =>
      Object.assign(followed, { state: reason ?? status ?? name, message }),
  );
  return followed;
}

/** A transport that holds each request until the test answers it. */
export function heldTransport(): { transport: Transport; requests: HeldRequest[] } {
  const requests: HeldRequest[] = [];
  const execute: Transport['execute'] = (request, { signal }) =>
    new Promise((resolve, reject) => {
      requests.push({
        request,
        signal,
        sentAt: performance.now(),
        answer(status = 200, headers = {}, body) {
          resolve({ status, headers, body });
          return pass();
        },
        fail(code) {
          reject(Object.assign(new Error(code), { code }));
          return pass();
        },
      });
    });
  return { transport: { execute }, requests };
}

@FeignClient('held')
export class Held extends Api {
  @Get('items')
  at(@BaseUrl() url: string, @CallOptions() options?: CallOptions): Promise<unknown> {
    return remote(url, options);
  }
}

/** A client on a stopped clock that does not retry, and whose requests the test answers one by one. */
export async function startHeld(settings: ClientSettings) {
  const { context, app } = await startFeign({ clients: [] });
  stopClock();
  const logger = new Lines();
  const { transport, requests } = heldTransport();
  const url = settings.target ? {} : { url: 'http://service.test' };
  const client = await context.create(Held, { ...url, transport, logger, retry: { maxAttempts: 1 }, ...settings });

  /** Starts a call, and lets it get as far as it can at once. */
  async function begin(options?: CallOptions) {
    const followed = follow(client.get(options));
    await pass();
    return followed;
  }

  /** Starts that many calls at once. */
  async function beginMany(count: number) {
    const calls = Array.from({ length: count }, () => follow(client.get()));
    await pass();
    return calls;
  }

  /** Makes a call that the service answers after that time. Resolves to how it has ended. */
  async function exchange(status = 200, duration = 0, headers: Headers = {}) {
    const before = requests.length;
    const followed = await begin();
    if (requests.length === before) return followed.state;
    await pass(duration);
    await requests[before]!.answer(status, headers);
    return followed.state;
  }

  const status = () => context.status().clients[0]!;
  const last = () => requests.at(-1)!;
  return { app, context, client, logger, requests, last, begin, beginMany, exchange, status };
}
