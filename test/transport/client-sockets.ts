import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { afterTest } from '../support/cleanup.js';

/** Fills with each socket that this process opens as a client, during this test. */
export function clientSockets(): Socket[] {
  const sockets: Socket[] = [];
  const onMessage = (message: unknown) => sockets.push((message as { socket: Socket }).socket);
  subscribe('net.client.socket', onMessage);
  afterTest(() => unsubscribe('net.client.socket', onMessage));
  return sockets;
}
