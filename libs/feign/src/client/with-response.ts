import type { Observable } from 'rxjs';
import { FeignConfigError } from '../http/errors.js';
import { FeignHeaders } from '../http/headers.js';
import type { FeignResponse, RawResponse } from '../http/response.js';
import type { Start } from './calls.js';
import { type LiveClient, liveClientOf } from './live-client.js';
import { toClientMethod } from './results.js';

type Whole<Body> = [Body] extends [FeignResponse<unknown>] ? Body : FeignResponse<Body>;

type Method<Result> = (...args: never[]) => Result;

/** A client's methods, each with the status and the headers beside its result. Streams are left out. */
export type WithResponse<Client> = {
  [
    Name in keyof Client as Client[Name] extends Method<AsyncIterable<unknown>>
      ? never
      : Client[Name] extends Method<Promise<unknown> | Observable<unknown>>
        ? Name
        : never
  ]: Client[Name] extends (...args: infer Args) => infer Result
    ? (
        ...args: Args
      ) => Result extends Observable<infer Body> ? Observable<Whole<Body>> : Promise<Whole<Awaited<Result>>>
    : never;
};

function methodOf(client: LiveClient, name: string): unknown {
  const { metadata, source } = client.current.methods.get(name)!;
  if (metadata.stream) {
    return () => {
      throw new FeignConfigError([`${source.methodKey}: a stream has no single response. Call it on the client.`]);
    };
  }
  const start: Start = async (args, outer) => {
    const seen: { response?: RawResponse } = {};
    const body = await client.current.methods.get(name)!.start(args, outer, undefined, seen);
    const { status = 0, headers = new FeignHeaders() } = seen.response ?? {};
    return metadata.fullResponse ? body : { status, headers, body };
  };
  return toClientMethod(metadata, source.methodKey, start);
}

const views = new WeakMap<object, object>();

/**
 * The same client, whose methods give `{ status, headers, body }`. If a fallback has answered, the status is 0.
 * @example const { headers } = await withResponse(pets).create(pet);
 */
export function withResponse<Client extends object>(client: Client): WithResponse<Client> {
  const live = liveClientOf(client);
  if (!live)
    throw new FeignConfigError([
      'withResponse() takes a client that nestjs-feign has built. In a test, use the test kit.',
    ]);
  if (!views.has(client))
    views.set(client, Object.fromEntries([...live.current.methods.keys()].map((name) => [name, methodOf(live, name)])));
  return views.get(client) as WithResponse<Client>;
}
