import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { Global, Module } from '@nestjs/common';
import { originalOf } from '../../client/declaration.js';
import { decodeLeniently } from '../../codec/decoder.js';
import { JsonReader } from '../../codec/json-reader.js';
import type { Class, MethodMetadata } from '../../contract/metadata.js';
import { FeignConfigError } from '../../http/errors.js';
import { type FeignRequest, isReadable } from '../../http/request.js';
import { RawResponse, type ResponseParts } from '../../http/response.js';
import { FEIGN_MOCK_NETWORK } from '../../nest/feign-module.options.js';
import type { MockNetwork } from '../../transport/connections.js';
import { type RecordedRequest, type Reply, Stub } from './stub.js';

type MethodName<Client> = {
  [Name in keyof Client]: Client[Name] extends (...args: never[]) => unknown ? Name : never;
}[keyof Client] &
  string;

interface Entry<T> {
  readonly type: Class;
  readonly name: string;
  readonly value: T;
}

async function record(request: FeignRequest): Promise<RecordedRequest> {
  const { methodKey, method, url, path, query, headers, attempt } = request;
  const sent = isReadable(request.body)
    ? await buffer(request.body)
    : Buffer.from((request.body as string | undefined) ?? '');
  const bytes = headers.get('content-encoding') === 'gzip' ? gunzipSync(sent) : sent;
  const body = decodeLeniently(
    new RawResponse(0, headers, bytes, request),
    new JsonReader({ bigIntegers: 'bigint', bigDecimals: 'string' }, () => undefined),
  );
  return { methodKey, method, url, path, query, headers, body, attempt };
}

/** Stands in for the services. All else really runs: encoders, interceptors, retries, decoders and fallbacks. */
export class FeignMock {
  #stubs: Entry<Stub<unknown>>[] = [];
  #requests: Entry<RecordedRequest>[] = [];
  /** @internal */
  readonly onReset: (() => void)[] = [];

  /** Stubs a method. Of several stubs without `times`, the latest answers. */
  on<Client extends object, Name extends MethodName<Client>>(
    type: Class<Client>,
    name: Name,
  ): Stub<Reply<Client[Name]>> {
    if (typeof (type.prototype as Client)[name] !== 'function') {
      throw new FeignConfigError([`${type.name} has no method '${name}' to stub.`]);
    }
    const stub = new Stub<Reply<Client[Name]>>();
    this.#stubs.push({ type, name, value: stub });
    return stub;
  }

  /** The requests so far, one for each attempt: all, those of a client, or those of one method. */
  requests<Client extends object>(type?: Class<Client>, name?: MethodName<Client>): RecordedRequest[] {
    return this.#requests
      .filter((entry) => (type ?? entry.type) === entry.type && (name ?? entry.name) === entry.name)
      .map(({ value }) => value);
  }

  /** Forgets all stubs and requests. The clients start afresh too: their circuits, caches, limits and tokens. */
  reset(): void {
    this.#stubs = [];
    this.#requests = [];
    for (const listener of this.onReset) listener();
  }

  /** @internal */
  async answer(
    type: Class,
    method: MethodMetadata,
    request: FeignRequest,
    signal: AbortSignal,
  ): Promise<ResponseParts> {
    const recorded = await record(request);
    this.#requests.push({ type, name: method.name, value: recorded });
    const own = this.#stubs
      .filter((entry) => entry.type === type && entry.name === method.name)
      .map(({ value }) => value);
    const usable = own.filter(({ state }) => !state.isUsedUp);
    const stub = usable.find(({ state }) => state.isLimited) ?? usable.at(-1);
    if (stub) return stub.answer(recorded, method, signal);

    const list = this.#stubs.map(
      ({ type: client, name, value: { state } }) =>
        `${client.name}#${name} (${state.isUsedUp ? 'used up' : state.label})`,
    );
    // No fallback answers this kind of error, so a missing stub cannot hide behind one.
    throw new FeignConfigError([
      `${request.methodKey}: nothing stubs ${request.method} ${request.path}. ` +
        `Add mock.on(${type.name}, '${method.name}'). Stubs: ${list.join(', ') || 'none'}.`,
    ]);
  }
}

function networkOf(mock: FeignMock): MockNetwork & { brand: symbol } {
  return {
    brand: FEIGN_MOCK_NETWORK,
    onReset: (listener) => void mock.onReset.push(listener),
    transportFor: (type, method) => ({
      execute: (request, { signal }) => mock.answer(originalOf(type), method, request, signal),
    }),
  };
}

/** Import this in a testing module, and every client talks to the `FeignMock` that it provides. */
@Global()
@Module({
  providers: [FeignMock, { provide: FEIGN_MOCK_NETWORK, inject: [FeignMock], useFactory: networkOf }],
  exports: [FeignMock, FEIGN_MOCK_NETWORK],
})
export class FeignTestingModule {}
