import type { Observable } from 'rxjs';
import type { Call } from '../call/call.js';
import { findItems, readPage } from '../codec/page.js';
import { pagingProblems } from '../contract/decorators.js';
import type { Paging } from '../contract/metadata.js';
import { FeignConfigError, messageOf } from '../http/errors.js';
import type { FeignResponse, RawResponse } from '../http/response.js';
import type { Start } from './calls.js';
import type { FeignStream } from './feign-stream.js';
import { type LiveClient, requireLiveClient } from './live-client.js';
import { unreadablePage } from './paging.js';
import { toClientMethod } from './results.js';

type WithoutResponse<Value> = Value extends FeignResponse<infer Body> ? Body : Value;

/** The body of a method's response. It is `never` for a stream, and for what is no remote method. */
type BodyOf<Result> =
  Result extends AsyncIterable<unknown>
    ? never
    : Result extends Promise<infer Value> | Observable<infer Value>
      ? WithoutResponse<Value>
      : never;

type FieldAt<Body, Path> = Path extends keyof Body
  ? Body[Path]
  : Path extends `${infer Name extends keyof Body & string}.${infer Rest}`
    ? ListAt<Body[Name], Rest>
    : never;

/** What the option `items` finds in each member of a body's type. */
type ListAt<Body, Items> = unknown extends Body
  ? unknown[]
  : Body extends object
    ? Items extends string
      ? FieldAt<Body, Items>
      : Body
    : never;

type ElementOf<List> = List extends readonly (infer Element)[] ? Element : never;

/** The type of a page's items. It is `never` if the method gives no list there. */
type ItemOf<Method, Items> = Method extends (...args: never[]) => infer Result
  ? [BodyOf<Result>] extends [never]
    ? never
    : ElementOf<Items extends (body: never) => infer List ? List : ListAt<BodyOf<Result>, Items>>
  : never;

/** Those of a client's methods that give a list, each with the items of all its pages. */
export type WithPages<Client, Items = undefined> = {
  [Name in keyof Client as [ItemOf<Client[Name], Items>] extends [never] ? never : Name]: (
    ...args: Client[Name] extends (...args: infer Args) => unknown ? Args : never
  ) => FeignStream<ItemOf<Client[Name], Items>>;
};

function methodWithPages(client: LiveClient, name: string, paging: Paging): (...args: unknown[]) => unknown {
  const { metadata, methodKey } = client.current.methods.get(name)!;
  if (metadata.stream) {
    throw new FeignConfigError([`${methodKey}: it gives a stream already. Call it on the client.`]);
  }

  const startCall = client.starterOf(name);
  const start: Start = async (args, options) => {
    const answered: { call?: Call; response?: RawResponse } = {};
    const onResponse = (response: RawResponse | undefined, call: Call) => Object.assign(answered, { call, response });
    const result = await startCall(args, { ...options, paging, onResponse });
    const body = (metadata.fullResponse ? (result as FeignResponse<unknown>).body : result) ?? undefined;

    // The result of a fallback is the only page.
    const { call, response } = answered;
    if (!call || !response) return findItems(body, paging);
    try {
      return await readPage(call, response, body, paging, /* check */ undefined);
    } catch (error) {
      throw unreadablePage({ call, response }, messageOf(error));
    }
  };
  const pagedMetadata = { ...metadata, stream: 'elements', paged: paging } as const;
  return toClientMethod({ metadata: pagedMetadata, methodKey, start, closing: client.closing });
}

/**
 * The same client, whose methods give a `FeignStream` of the items of all pages. It takes the options of `@Paged`.
 * @example for await (const issue of withPages(github).issuesListForRepo(owner, repo)) console.log(issue.title);
 */
export function withPages<
  Client extends object,
  const Items extends Paging['items'] = undefined,
  // The methods have different bodies, so `next` may read any field unless it declares its own parameter.
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  Body = any,
>(client: Client, options: Omit<Paging<Body>, 'items'> & { items?: Items } = {}): WithPages<Client, Items> {
  const liveClient = requireLiveClient(client, 'withPages');
  const problems = pagingProblems(options, 'withPages()');
  if (problems.length > 0) throw new FeignConfigError(problems);

  // A generated client may have a thousand methods, so each is prepared only when it is called.
  const view: Record<string, unknown> = {};
  for (const name of liveClient.current.methods.keys()) {
    view[name] = (...args: unknown[]) => methodWithPages(liveClient, name, options)(...args);
  }
  return view as WithPages<Client, Items>;
}
