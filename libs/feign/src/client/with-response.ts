import type { Observable } from 'rxjs';
import { FeignConfigError } from '../http/errors.js';
import { FeignHeaders } from '../http/headers.js';
import type { FeignResponse, RawResponse } from '../http/response.js';
import type { Start } from './calls.js';
import { type LiveClient, requireLiveClient } from './live-client.js';
import { toClientMethod } from './results.js';

/** A result that is already a `FeignResponse` is not wrapped again. */
type AsResponse<Body> = [Body] extends [FeignResponse<unknown>] ? Body : FeignResponse<Body>;

type Returning<Result> = (...args: never[]) => Result;

/** The name of a member, if it is a method that has one response: it returns a promise or an `Observable`, but no stream. */
type NameIfSingleResponse<Name, Member> =
  Member extends Returning<AsyncIterable<unknown>>
    ? never
    : Member extends Returning<Promise<unknown> | Observable<unknown>>
      ? Name
      : never;

type ResultWithResponse<Result> =
  Result extends Observable<infer Body> ? Observable<AsResponse<Body>> : Promise<AsResponse<Awaited<Result>>>;

type MethodWithResponse<Method> = Method extends (...args: infer Args) => infer Result
  ? (...args: Args) => ResultWithResponse<Result>
  : never;

/** A client's methods, each with the status and the headers beside its result. Streams are left out. */
export type WithResponse<Client> = {
  [Name in keyof Client as NameIfSingleResponse<Name, Client[Name]>]: MethodWithResponse<Client[Name]>;
};

/** The status of a result for which there is no response. */
const FALLBACK_STATUS = 0;

function methodWithResponse(client: LiveClient, name: string): unknown {
  const { metadata, methodKey } = client.current.methods.get(name)!;
  if (metadata.stream) {
    return () => {
      throw new FeignConfigError([`${methodKey}: a stream has no single response. Call it on the client.`]);
    };
  }

  const startCall = client.starterOf(name);
  const start: Start = async (args, options) => {
    let response: RawResponse | undefined;
    function onResponse(received: RawResponse | undefined): void {
      response = received;
    }
    const body = await startCall(args, { ...options, onResponse });
    if (metadata.fullResponse) return body;
    return { status: response?.status ?? FALLBACK_STATUS, headers: response?.headers ?? new FeignHeaders(), body };
  };
  const withWholeResponse = { ...metadata, fullResponse: metadata.fullResponse ?? { anyStatus: false } };
  return toClientMethod({ metadata: withWholeResponse, methodKey, start, closing: client.closing });
}

const viewsByClient = new WeakMap<object, object>();

/**
 * The same client, whose methods give `{ status, headers, body }`. If a fallback has answered, the status is 0.
 * @example const { headers } = await withResponse(pets).create(pet);
 */
export function withResponse<Client extends object>(client: Client): WithResponse<Client> {
  const liveClient = requireLiveClient(client, 'withResponse');
  if (!viewsByClient.has(client)) {
    const names = [...liveClient.current.methods.keys()];
    viewsByClient.set(client, Object.fromEntries(names.map((name) => [name, methodWithResponse(liveClient, name)])));
  }
  return viewsByClient.get(client) as WithResponse<Client>;
}
