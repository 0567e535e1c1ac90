import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import type { ClientSettings } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { connect, times, TRANSPORTS, until } from '../support/clients.js';
import { advance, stopClock } from '../support/clock.js';

const ROUNDS = 101;
const BATCH_SIZE = 100;
const MAX_AGE_MS = 100;
/** In each round, one connection is this much younger than those of the batch. */
const AGE_GAP_MS = 60;

/**
 * Sends batches of POSTs, and retires the connections of the previous batch just before each goes out.
 *
 * Node's agent skips destroyed sockets only at the front of its free list, and takes a socket from the back. So each
 * round first frees one connection that stays alive.
 * @param retire Gets the server's sockets of the previous batch, one turn of the event loop before the POSTs go out.
 */
async function postInRounds(settings: ClientSettings, retire: (sockets: Socket[]) => unknown) {
  stopClock();
  const held: ServerResponse[] = [];
  // A retry could hide a loss.
  const { client, server } = await connect(Api, { ...settings, retry: { maxAttempts: 1 } }, (response, { text }) =>
    text.includes('batch') ? held.push(response) : response.end(),
  );

  const errors: string[] = [];
  const post = (kind: string) => client.post({ kind }).catch((error: Error) => errors.push(error.message));

  let sockets: Socket[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const errorsBefore = errors.length;
    const retiring = nextTurn().then(() => retire(sockets));
    const batch = times(BATCH_SIZE, () => post('batch'));
    await retiring;
    await until(() => held.length + errors.length - errorsBefore === BATCH_SIZE);
    advance(AGE_GAP_MS);
    await post('single');

    sockets = held.map((response) => response.socket!);
    for (const response of held.splice(0)) response.end();
    await Promise.all(batch);
    await nextTurn();
  }
  return { lost: errors.length, received: server.requests.length, connections: server.connections };
}

/** Lets the batch's connections reach their age in the turn in which the POSTs go out, before any `close` event. */
async function reachMaxAge(): Promise<void> {
  await nextTurn();
  advance(MAX_AGE_MS - AGE_GAP_MS);
}

/** The client sees these connections end in the turn in which the POSTs go out. */
function endOnServer(sockets: Socket[]): void {
  for (const socket of sockets) socket.destroy();
}

describe.each(TRANSPORTS)('on %s, no POST is lost', (transport) => {
  const noneLost = { lost: 0, received: ROUNDS * (BATCH_SIZE + 1) };

  it('over 10,000 connections that reach maxConnectionAge', async () => {
    const result = await postInRounds({ transport, maxConnectionAge: MAX_AGE_MS }, reachMaxAge);

    expect(result).toMatchObject(noneLost);
    expect(result.connections).toBeGreaterThan(10_000);
  }, 400_000);

  it('over 10,000 connections that the server ends', async () => {
    const result = await postInRounds({ transport }, endOnServer);

    expect(result).toMatchObject(noneLost);
    expect(result.connections).toBeGreaterThan(10_000);
  }, 400_000);
});
