import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { Get } from '@nestjs/common';
import { build, sleep, TRANSPORTS } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { type Server, startChecked } from './jvm.js';

const INTERVAL_MS = 1000;
/** The time that a check may take on a busy machine. */
const MARGIN_MS = 500;

let steady: Server;
let changing: Server;
beforeAll(async () => {
  [steady, changing] = await Promise.all([startChecked(), startChecked()]);
});
afterAll(() => Promise.all([steady.kill(), changing.kill()]));

/** Gives what Actuator's health route says afterwards. */
async function setLiveness(state: 'BROKEN' | 'CORRECT'): Promise<unknown> {
  await fetch(`${changing.url}/liveness/${state}`, { method: 'POST' });
  return (await fetch(`${changing.url}/actuator/health`)).json();
}

it.each(TRANSPORTS)('on %s, an instance that reports DOWN gets no calls until it is UP', async (transport) => {
  const loadBalancer = { servers: [steady.url, changing.url], healthCheck: { interval: INTERVAL_MS } };
  const client = build(declared(Get('port')), { transport, loadBalancer });
  async function calledPorts(): Promise<Set<unknown>> {
    const ports = new Set();
    for (let call = 0; call < 20; call++) ports.add(await client.call());
    return ports;
  }
  expect(await calledPorts()).toEqual(new Set([steady.port, changing.port]));

  expect(await setLiveness('BROKEN')).toMatchObject({ status: 'DOWN' });
  await sleep(INTERVAL_MS + MARGIN_MS);
  expect(await calledPorts()).toEqual(new Set([steady.port]));

  expect(await setLiveness('CORRECT')).toMatchObject({ status: 'UP' });
  await sleep(INTERVAL_MS + MARGIN_MS);
  expect(await calledPorts()).toEqual(new Set([steady.port, changing.port]));
});
