import { Cancellation } from '../async/cancellation.js';
import { withTimeLimit } from '../async/time-limit.js';
import { identityOf } from '../call/resources.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, messageOf } from '../http/errors.js';
import { isMetered } from '../telemetry/metrics.js';
import { addOpenClient, type GaugedMethod, startCountersOf } from '../telemetry/open-clients.js';
import type { Start } from './calls.js';
import { CompiledClient } from './compiled-client.js';
import type { CompiledMethod } from './compiled-method.js';
import type { ClientDefinition } from './definition.js';
import { toClientMethod } from './results.js';

const liveClients = new WeakMap<object, LiveClient>();

/** Undefined if the object is no client that we have built. */
export function liveClientOf(instance: object): LiveClient | undefined {
  return liveClients.get(instance);
}

/** @param taker The function that was given the object. */
export function requireLiveClient(instance: object, taker: string): LiveClient {
  const client = liveClientOf(instance);
  if (client) return client;
  throw new FeignConfigError([`${taker}() takes a client that nestjs-feign has built. In a test, use the test kit.`]);
}

function instantiate(type: Class): object {
  const hasConstructorParameters = type.length > 0;
  if (hasConstructorParameters) {
    const fix = 'Inject into a configuration class, an interceptor or a service that wraps the client';
    throw new FeignConfigError([`${type.name}: its constructor has parameters, which nothing fills. ${fix}.`]);
  }
  try {
    return Reflect.construct(type, []) as object;
  } catch (error) {
    throw new FeignConfigError([`${type.name}: its constructor failed: ${messageOf(error)}`]);
  }
}

/** Connects the object that users hold with the compiled client that answers its calls. A reload replaces the latter. */
export class LiveClient {
  readonly instance: object;
  onClose: (() => void) | undefined;
  /** A reload sets this if the client must switch to new settings before it takes another call. */
  beforeNextCall: (() => void) | undefined;
  /** Is aborted when the client stops taking calls. */
  readonly closing = new Cancellation();
  #current: CompiledClient | undefined;
  /** The current version, and older ones whose calls are still in flight. */
  readonly #versions = new Set<CompiledClient>();
  #stopGauges: (() => void) | undefined;

  constructor(type: Class) {
    this.instance = instantiate(type);
    liveClients.set(this.instance, this);
  }

  /** It takes no new call, though some may still be in flight. */
  get isClosing(): boolean {
    return this.closing.aborted;
  }

  /** Whether any version has been committed. */
  get isOpened(): boolean {
    return this.#current !== undefined;
  }

  get current(): CompiledClient {
    return this.#current!;
  }

  get gaugedMethods(): ReadonlyMap<string, GaugedMethod> {
    return this.current.methods;
  }

  /** Compiles settings without applying them. Pass the result to `commit`, or release its resources. */
  compile(definition: ClientDefinition, problems: string[]): CompiledClient {
    // Classes that are registered under one contextId share their state.
    const stateKey = definition.isRegistered ? definition.contextId : identityOf(this);
    return new CompiledClient(definition, stateKey, problems);
  }

  /** New calls go to this version from now on. The one before is released when its calls have ended. */
  commit(compiled: CompiledClient): void {
    const previous = this.#current;
    this.#current = compiled;
    this.#versions.add(compiled);
    compiled.resources.commit();
    this.#stopGauges ??= addOpenClient(this);
    if (isMetered()) startCountersOf(this);

    for (const [name, method] of compiled.methods) {
      if (!previous?.methods.has(name)) this.#defineMethod(name, method);
    }
    previous?.calls.whenIdle(() => {
      this.#versions.delete(previous);
      void previous.resources.release();
    });
  }

  /** Gives the calls in flight `wait` milliseconds to finish. Then it aborts them, and closes sockets and timers. */
  async close(wait = 0): Promise<void> {
    const noReason = undefined;
    this.closing.abort(noReason);
    if (wait > 0) {
      const drained = Promise.all([...this.#versions].map(({ calls }) => calls.drain()));
      // A response that has arrived, but that a busy event loop has not read yet, is still in time.
      const limit = { milliseconds: wait, readsSocketsFirst: true };
      // Running out of time is no error: the remaining calls are aborted below.
      await withTimeLimit(limit, () => drained).catch(() => undefined);
    }
    this.onClose?.();
    this.#stopGauges?.();
    const versions = [...this.#versions];
    for (const { calls } of versions) calls.close();
    await Promise.all(versions.map(({ resources }) => resources.release()));
  }

  /** The version is looked up for each call, so that a bound method or an `Observable` follows a reload. */
  starterOf(methodName: string): Start {
    return (args, options) => {
      this.beforeNextCall?.();
      return this.current.methods.get(methodName)!.start(args, options);
    };
  }

  #defineMethod(name: string, { metadata, methodKey }: CompiledMethod): void {
    const start = this.starterOf(name);
    const value = toClientMethod({ metadata, methodKey, start, closing: this.closing });
    Object.defineProperty(this.instance, name, { value, writable: true, configurable: true });
  }
}
