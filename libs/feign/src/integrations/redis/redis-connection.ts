import { promisify } from 'node:util';

/** The properties that we read from a client. Each kind of client has only some of them. */
export interface RedisConnection {
  /** node-redis reports its state here. */
  readonly isReady?: boolean;
  /** ioredis reports its state here. */
  readonly status?: string;
  readonly options?: { keyPrefix?: string | Buffer; legacyMode?: boolean; scaleReads?: unknown };
  /** node-redis has no public way to read the prefix of a cluster, a sentinel or a pool. */
  readonly _keyPrefix?: string | Buffer;
  /** Only a node-redis cluster has this. */
  readonly masters?: unknown;
  /** Only a node-redis sentinel has this. */
  readonly getMasterNode?: unknown;
  /** Only a client that is leased from a node-redis sentinel has this. */
  readonly release?: unknown;
  /** Only ioredis has this. */
  call?(...command: string[]): Promise<unknown>;
  sendCommand(...args: unknown[]): Promise<unknown>;
}

/** Sends a whole command, such as `['get', 'a']`. The key is also passed by itself, since a cluster routes by it. */
export type CommandSender = (key: string, command: string[]) => Promise<unknown>;

const DISCONNECTED_STATUSES = new Set(['reconnecting', 'close', 'end']);

function isIoredis(client: RedisConnection): boolean {
  return typeof client.call === 'function';
}

/** Each kind of client has its own way to send a command to the master. */
export function createSender(client: RedisConnection): CommandSender {
  if (isIoredis(client)) return (_key, command) => client.call!(...command);

  // No command is marked as read-only, because node-redis may send such a command to a replica.
  const isReadOnly = false;

  const isCluster = 'masters' in client;
  if (isCluster) return (key, command) => client.sendCommand(key, isReadOnly, command);

  const isSentinel = Boolean(client.getMasterNode ?? client.release);
  if (isSentinel) return (_key, command) => client.sendCommand(isReadOnly, command);

  const takesCallbacks = client.options?.legacyMode || client.constructor?.name === 'RedisLegacyClient';
  if (takesCallbacks) return (_key, command) => sendWithCallback(client, command);

  return (_key, command) => client.sendCommand(command);
}

function sendWithCallback(client: RedisConnection, command: string[]): Promise<unknown> {
  const sendCommand = client.sendCommand.bind(client) as (command: string[], done: () => void) => void;
  return promisify(sendCommand)(command);
}

/**
 * Returns the client's `keyPrefix` if we must add it ourselves. ioredis adds the prefix by itself, but
 * node-redis does not add it to a raw command.
 */
export function keyPrefixToAdd(client: RedisConnection): string {
  if (isIoredis(client)) return '';
  return String(client.options?.keyPrefix ?? client._keyPrefix ?? '');
}

export function isDisconnected(client: RedisConnection): boolean {
  return client.isReady === false || DISCONNECTED_STATUSES.has(client.status ?? '');
}
