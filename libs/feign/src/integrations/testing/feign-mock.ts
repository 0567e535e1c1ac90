import { Global, Module } from '@nestjs/common';
import { originalOf } from '../../client/declaration.js';
import type { Setup } from '../../client/stages.js';
import type { Class } from '../../contract/metadata.js';
import { FeignConfigError } from '../../http/errors.js';
import type { FeignRequest } from '../../http/request.js';
import type { ResponseParts } from '../../http/response.js';
import { FEIGN_MOCK_NETWORK } from '../../nest/feign-module.options.js';
import { isMissing } from '../../text/values.js';
import type { MockNetwork } from '../../transport/connections.js';
import { type RecordedRequest, recordRequest } from './recorded-request.js';
import { type Reply, Stub } from './stub.js';

/** The names of a client's properties that are functions. */
type MethodName<Client> = {
  [Name in keyof Client]: Client[Name] extends (...args: never[]) => unknown ? Name : never;
}[keyof Client] &
  string;

interface ClientMethod {
  readonly type: Class;
  readonly name: string;
}

interface StubEntry extends ClientMethod {
  readonly stub: Stub<unknown>;
}

interface RequestEntry extends ClientMethod {
  readonly request: RecordedRequest;
}

function describeStub({ type, name, stub }: StubEntry): string {
  const { isUsedUp, label } = stub.state;
  return `${type.name}#${name} (${isUsedUp ? 'used up' : label})`;
}

/** Stands in for the services. Everything else really runs: encoders, interceptors, retries, decoders and fallbacks. */
export class FeignMock {
  #stubs: StubEntry[] = [];
  #requests: RequestEntry[] = [];
  /** @internal */
  readonly resetListeners: (() => void)[] = [];

  /** Stubs a method. If the method has several stubs without `times`, the latest one responds. */
  on<Client extends object, Name extends MethodName<Client>>(
    type: Class<Client>,
    name: Name,
  ): Stub<Reply<Client[Name]>> {
    if (typeof (type.prototype as Client)[name] !== 'function') {
      throw new FeignConfigError([`${type.name} has no method '${name}' to stub.`]);
    }
    const stub = new Stub<Reply<Client[Name]>>();
    this.#stubs.push({ type, name, stub });
    return stub;
  }

  /** Returns the requests so far, one for each attempt. The arguments narrow them to one client, or to one method. */
  requests<Client extends object>(type?: Class<Client>, name?: MethodName<Client>): RecordedRequest[] {
    return this.#requests
      .filter((entry) => isMissing(type) || entry.type === type)
      .filter((entry) => isMissing(name) || entry.name === name)
      .map((entry) => entry.request);
  }

  /** Forgets all stubs and requests. It also resets the clients' circuits, caches, limits and tokens. */
  reset(): void {
    this.#stubs = [];
    this.#requests = [];
    for (const listener of this.resetListeners) listener();
  }

  /** @internal */
  async respond(setup: Setup, request: FeignRequest, signal: AbortSignal): Promise<ResponseParts> {
    const type = originalOf(setup.client.type);
    const { method } = setup;
    const recorded = await recordRequest(request);
    this.#requests.push({ type, name: method.name, request: recorded });

    const stub = this.#findStub(type, method.name, recorded);
    if (stub) return stub.respond({ request: recorded, page: request.pageOfList, setup }, signal);

    // A fallback never handles a `FeignConfigError`, so it cannot hide a missing stub.
    const stubList = this.#stubs.map(describeStub).join(', ') || 'none';
    throw new FeignConfigError([
      `${request.methodKey}: nothing stubs ${request.method} ${request.path}. ` +
        `Add mock.on(${type.name}, '${method.name}'). Stubs: ${stubList}.`,
    ]);
  }

  /** Stubs with `times` are used up first, starting with the oldest. After them, the latest stub responds. */
  #findStub(type: Class, name: string, request: RecordedRequest): Stub<unknown> | undefined {
    const usableStubs = this.#stubs
      .filter((entry) => entry.type === type && entry.name === name)
      .map((entry) => entry.stub)
      .filter((stub) => !stub.state.isUsedUp && stub.matches(request));
    return usableStubs.find((stub) => stub.state.isLimited) ?? usableStubs.at(-1);
  }
}

/** Gives each method of each client a transport that leads to the mock. */
function createMockNetwork(mock: FeignMock): MockNetwork & { brand: symbol } {
  return {
    brand: FEIGN_MOCK_NETWORK,
    onReset(listener) {
      mock.resetListeners.push(listener);
    },
    transportFor: (setup) => ({
      execute: (request, { signal }) => mock.respond(setup as Setup, request, signal),
    }),
  };
}

/** Import this in a testing module, and every client talks to the `FeignMock` that it provides. */
@Global()
@Module({
  providers: [FeignMock, { provide: FEIGN_MOCK_NETWORK, inject: [FeignMock], useFactory: createMockNetwork }],
  exports: [FeignMock, FEIGN_MOCK_NETWORK],
})
export class FeignTestingModule {}
