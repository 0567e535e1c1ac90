import http, { type RequestOptions } from 'node:http';
import https from 'node:https';
import { isIP, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Cancellation } from '../async/cancellation.js';
import { type Dialer, TCP_KEEP_ALIVE_MS } from './dialer.js';
import { proxyFor } from './proxies.js';
import type { WireOptions } from './wire.js';

/** Node hands a request's options on to the agent, so `cancellation` can end the connecting that the dialer does. */
export type NodeRequestOptions = RequestOptions & { servername?: string; cancellation?: Cancellation };

/** The two methods of Node's agent that we replace. */
interface AgentHooks {
  createConnection(
    options: NodeRequestOptions,
    done: (error: Error | null, socket?: Duplex) => void,
  ): Duplex | undefined;
  keepSocketAlive(socket: Duplex): boolean;
}

/** One of Node's connection pools, which also goes through proxies, keeps to `allowedAddresses`, and retires old connections. */
export function createAgent(protocol: string, options: WireOptions, dialer: Dialer): http.Agent {
  const { maxConnections, idleTimeout, maxConnectionAge, proxies } = options;
  const poolOptions = {
    keepAlive: true,
    keepAliveMsecs: TCP_KEEP_ALIVE_MS,
    timeout: idleTimeout,
    maxSockets: maxConnections,
    maxFreeSockets: maxConnections,
  };
  const agent =
    protocol === 'https:' ? new https.Agent({ ...poolOptions, ...dialer.tlsOptions }) : new http.Agent(poolOptions);
  const retiredSockets = new WeakSet<Duplex>();

  /** A retired socket takes no new request. One that is busy finishes its request first. */
  function retire(socket: Duplex): void {
    retiredSockets.add(socket);
    closeIfFree(socket);
  }

  function closeIfFree(socket: Duplex): void {
    const isFree = Object.values(agent.freeSockets).some((sockets) => sockets?.includes(socket as Socket));
    if (!isFree) return;
    socket.destroy();
    // Otherwise the socket stays in the free list until its `close` event, and a request may be given it meanwhile.
    socket.emit('agentRemove');
  }

  function retireWhenDue(socket: Duplex): Duplex {
    const timer = setTimeout(() => retire(socket), maxConnectionAge).unref();
    // Node would still hand out a socket that the server has ended, until our own side is closed too.
    socket.once('end', () => retire(socket));
    socket.on('timeout', () => closeIfFree(socket));
    socket.once('close', () => clearTimeout(timer));
    return socket;
  }

  const hooks = agent as unknown as AgentHooks;
  const connectDirectly = hooks.createConnection.bind(agent);
  const keepSocketAlive = hooks.keepSocketAlive.bind(agent);

  hooks.keepSocketAlive = (socket) => !retiredSockets.has(socket) && keepSocketAlive(socket);
  hooks.createConnection = (target, done) => {
    const host = target.host!;
    const isIpv6 = isIP(host) === 6;
    const hostInUrl = isIpv6 ? `[${host}]` : host;
    const origin = `${protocol}//${hostInUrl}:${target.port}`;
    const isPlainConnection = !dialer.guard && !proxyFor(origin, proxies);
    if (isPlainConnection) return retireWhenDue(connectDirectly(target, done)!);

    // If no socket is returned, Node waits for the callback.
    const dialing = dialer.dial(origin, target.servername || host, target.cancellation!);
    dialing.then((socket) => done(null, retireWhenDue(socket)), done);
    return undefined;
  };
  return agent;
}
