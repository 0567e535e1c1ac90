import { withTimeLimit } from '../async/time-limit.js';
import { identityOf } from '../call/resources.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError, messageOf } from '../http/errors.js';
import { addOpenClient, type GaugedMethod } from '../telemetry/open-clients.js';
import { CompiledClient } from './compiled-client.js';
import type { ClientDefinition } from './definition.js';
import { toClientMethod } from './results.js';

const byInstance = new WeakMap<object, LiveClient>();

export const liveClientOf = (instance: object): LiveClient | undefined => byInstance.get(instance);

/** The object that users hold, and the compiled client that now answers its calls. */
export class LiveClient {
  readonly instance: object;
  onClose: (() => void) | undefined;
  /** It takes no new call, though some may still be in flight. */
  isClosing = false;
  #stopGauges: (() => void) | undefined;
  #current: CompiledClient | undefined;
  /** The current one, and older ones whose calls are still in flight. */
  readonly #versions = new Set<CompiledClient>();

  constructor(type: Class) {
    if (type.length > 0) {
      const fix = 'Inject into a configuration class, an interceptor or a service that wraps the client';
      throw new FeignConfigError([`${type.name}: its constructor has parameters, which nothing fills. ${fix}.`]);
    }
    try {
      this.instance = Reflect.construct(type, []) as object;
    } catch (error) {
      throw new FeignConfigError([`${type.name}: its constructor failed: ${messageOf(error)}`]);
    }
    byInstance.set(this.instance, this);
  }

  get current(): CompiledClient {
    return this.#current!;
  }

  get gaugedMethods(): Iterable<GaugedMethod> {
    return this.current.methods.values();
  }

  /** Compiles settings without applying them. Pass the result to `commit`, or release its resources. */
  compile(definition: ClientDefinition, problems: string[]): CompiledClient {
    return new CompiledClient(definition, definition.isRegistered ? definition.contextId : identityOf(this), problems);
  }

  commit(compiled: CompiledClient): void {
    const previous = this.#current;
    this.#current = compiled;
    this.#stopGauges ??= addOpenClient(this);
    this.#versions.add(compiled);
    for (const [name, { metadata, source }] of compiled.methods) {
      if (previous?.methods.has(name)) continue;
      // Looked up for each call, so that a method or an `Observable` held from before a reload follows it.
      const value = toClientMethod(metadata, source.methodKey, (args, outer, page) =>
        this.current.methods.get(name)!.start(args, outer, page),
      );
      Object.defineProperty(this.instance, name, { value, writable: true, configurable: true });
    }
    previous?.calls.whenIdle(() => {
      this.#versions.delete(previous);
      void previous.resources.release();
    });
  }

  /** Gives the calls in flight `wait` milliseconds, then ends them, and closes sockets and timers. */
  async close(wait = 0): Promise<void> {
    this.isClosing = true;
    if (wait > 0) {
      const drained = Promise.all([...this.#versions].map(({ calls }) => calls.drain()));
      await withTimeLimit({ milliseconds: wait, readsSocketsFirst: true }, () => drained).catch(() => undefined);
    }
    this.onClose?.();
    this.#stopGauges?.();
    const versions = [...this.#versions];
    for (const { calls } of versions) calls.close();
    await Promise.all(versions.map(({ resources }) => resources.release()));
  }
}
