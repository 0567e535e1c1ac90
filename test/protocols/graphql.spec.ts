import { Readable } from 'node:stream';
import { ApolloServer } from '@apollo/server';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import { startStandaloneServer } from '@apollo/server/standalone';
import { describe, expect, it } from '@jest/globals';
import { Post } from '@nestjs/common';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { buildSchema, parse } from 'graphql';
import { createHandler } from 'graphql-http/lib/use/http';
import { createHandler as createSseHandler } from 'graphql-sse/lib/use/http';
import { type ClientSettings, FeignClient, FeignDecodeError, FeignStream, remote, Returns } from 'nestjs-feign';
import { FeignGraphqlError, GraphqlQuery, type GraphqlResult, Variable } from 'nestjs-feign/graphql';
import { instrumentFeign } from 'nestjs-feign/opentelemetry';
import { FeignMock, FeignTestingModule } from 'nestjs-feign/testing';
import { z } from 'zod';
import { startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, collect, connect, failure, Lines, startupError, times, TRANSPORTS } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { serveHttp } from '../support/raw.js';
import { inTurn, json, reply } from '../support/server.js';

const schema = buildSchema(`
  type User { id: ID!, name: String }
  type Query { user(id: ID!): User, calls: Int!, broken: Int }
  type Mutation { rename(id: ID!, name: String): User }
  type Subscription { count(to: Int!): Int! }`);
let calls = 0;
const resolvers = {
  user: (args: object) => ({ ...args, name: 'Ada' }),
  calls: () => ++calls,
  broken: () => Promise.reject(new Error('it broke')),
  rename: (args: object) => args,
};
for (const type of [schema.getQueryType()!, schema.getMutationType()!]) {
  for (const field of Object.values(type.getFields()))
    field.resolve = (_, args: object) => resolvers[field.name as 'user'](args);
}
schema.getSubscriptionType()!.getFields().count!.subscribe = (_, { to }: { to: number }) =>
  Readable.from(times(to, (index) => ({ count: index === 3 ? null : index })))[Symbol.asyncIterator]();

@FeignClient('graph')
abstract class Graph {
  @GraphqlQuery('# mutation\nfragment F on Query { found: user(id: $id) { id name } } query Find($id: ID!) { ...F }')
  @Returns(z.object({ id: z.string(), name: z.string() }))
  find(@Variable('id') id: string): Promise<{ id: string; name: string }> {
    return remote(id);
  }

  @GraphqlQuery(parse('mutation ($id: ID!, $name: String) { rename(id: $id, name: $name) { name } }'))
  rename(variables: object): Promise<unknown> {
    return remote(variables);
  }

  @GraphqlQuery('{ calls }')
  calls(): Promise<number> {
    return remote();
  }

  @GraphqlQuery('{ calls broken }')
  broken(): Promise<unknown> {
    return remote();
  }

  @GraphqlQuery('{ calls broken }', { partial: true })
  partial(): Promise<GraphqlResult<{ calls: number }>> {
    return remote();
  }

  @GraphqlQuery('{ unknown }')
  invalid(): Promise<unknown> {
    return remote();
  }

  @GraphqlQuery('subscription ($to: Int!) { count(to: $to) }')
  count(@Variable('to') to: unknown): FeignStream<number> {
    return remote(to);
  }
}

const SERVERS = {
  async 'graphql-http'() {
    const handle = createHandler({ schema });
    return (await serveHttp((request, response) => void handle(request, response))).url;
  },
  async 'Apollo Server'() {
    const plugins = [ApolloServerPluginUsageReportingDisabled(), ApolloServerPluginCacheControlDisabled()];
    const server = new ApolloServer({ schema, plugins });
    const { url } = await startStandaloneServer(server, { listen: { host: '127.0.0.1', port: 0 } });
    afterTest(() => server.stop());
    return url;
  },
};

describe.each(TRANSPORTS)('GraphQL on %s', (transport) => {
  describe.each(Object.entries(SERVERS))('with %s', (_, open) => {
    const graph = async (settings: ClientSettings = {}) => build(Graph, { transport, url: await open(), ...settings });

    it('sends variables as data, and gives the one root field', async () => {
      const logger = new Lines();
      const client = await graph({ logger, loggerLevel: 'basic' });
      expect(await client.find('") { x }')).toEqual({ id: '") { x }', name: 'Ada' });
      expect(await client.rename({ id: 1, name: null })).toEqual({ name: null });
      expect(logger.lines[0]).toMatch(/--> POST \S+ Find$/);
    });

    it('takes errors for an answer, which opens no circuit', async () => {
      const client = await graph({ circuitBreaker: { volumeThreshold: 1 } });
      const errors = [
        await failure<FeignGraphqlError>(client.broken()),
        await failure<FeignGraphqlError>(client.invalid()),
      ];
      expect(errors[0]).toBeInstanceOf(FeignGraphqlError);
      expect(errors).toMatchObject([
        { errors: [{ message: 'it broke', path: ['broken'] }], data: { calls, broken: null } },
        { message: expect.stringContaining('Cannot query field'), data: null },
      ]);
      await expect(client.broken()).rejects.toBeInstanceOf(FeignGraphqlError);
      expect(await client.partial()).toMatchObject({ data: { calls }, errors: [{ message: 'it broke' }] });
    });

    it('caches a query until a mutation, and never a reply with errors', async () => {
      const client = await graph({ cache: { ttl: '1m' } });
      calls = 0;
      const seen = [
        await client.calls(),
        await client.calls(),
        (await client.partial()).data!.calls,
        (await client.partial()).data!.calls,
      ];
      await client.rename({ id: 1 });
      expect([...seen, await client.calls()]).toEqual([1, 1, 2, 3, 4]);
    });
  });

  it('streams a subscription from graphql-sse, up to its end or its error', async () => {
    const handle = createSseHandler({ schema });
    const client = build(Graph, {
      transport,
      url: (await serveHttp((request, response) => void handle(request, response))).url,
    });
    expect(await collect(client.count(3))).toEqual([0, 1, 2]);
    const before: number[] = [];
    await expect(collect(client.count(5), before)).rejects.toBeInstanceOf(FeignGraphqlError);
    expect(before).toEqual([0, 1, 2]);
    await expect(collect(client.count('many'))).rejects.toBeInstanceOf(FeignGraphqlError);
  });

  it('retries a query after an outage, but no mutation', async () => {
    const { client, server } = await connect(Graph, { transport }, json({ errors: [{ message: 'busy' }] }, 503));
    await expect(client.calls()).rejects.toBeInstanceOf(FeignGraphqlError);
    await failure(client.rename({ id: 1 }));
    expect(server.requests).toHaveLength(4);
  });

  it.each([
    json({ ok: true }),
    json({ data: null }),
    reply(200, '<html>'),
    reply(200),
    json({ data: { found: { id: 1 } } }),
  ])('refuses a wrong 200 %#', async (handler) => {
    await expect((await connect(Graph, { transport }, handler)).client.find('1')).rejects.toBeInstanceOf(
      FeignDecodeError,
    );
  });

  it('refuses an undeclared variable, a subscription that is cut, and a bare error status', async () => {
    const cut = reply(200, 'event: next\ndata: {"data":{"count":1}}\n\n', { 'Content-Type': 'text/event-stream' });
    const { client } = await connect(Graph, { transport }, inTurn(cut, reply(401)));
    await expect(client.rename({ nam: 'a' })).rejects.toMatchObject({
      name: 'FeignEncodeError',
      message: expect.stringContaining("'name'"),
    });
    await expect(collect(client.count(2))).rejects.toThrow('without a complete event');
    await expect(client.calls()).rejects.toMatchObject({ status: 401 });
  });
});

it.each([
  [declared(GraphqlQuery('query ($id: ID) { a }'), Variable('ids')), "declares no variable 'ids'"],
  [declared(GraphqlQuery('query A { a } query B { b }')), 'it has 2 operations'],
  [declared(GraphqlQuery('fragment F on Q { a }')), 'it has 0 operations'],
  [declared(GraphqlQuery('{ ...F }')), "does not define the fragment 'F'"],
  [declared(GraphqlQuery('{ a')), 'Syntax Error'],
  [declared(Post('a'), Variable('a')), '@Variable needs @GraphqlQuery'],
])('a wrong GraphQL declaration stops start-up %#', (type, message) => expect(startupError(type)).toContain(message));

it('the test kit stubs a GraphQL method by its result or its error', async () => {
  const { app } = await startFeign({ clients: [Graph] }, { imports: [FeignTestingModule] });
  const [mock, client] = [app.get(FeignMock), app.get(Graph)];
  mock.on(Graph, 'find').reply({ id: '1', name: 'Ada' });
  mock.on(Graph, 'count').reply([1, 2]);
  mock.on(Graph, 'calls').error({ message: 'no' });
  expect([await client.find('1'), await collect(client.count(2))]).toEqual([{ id: '1', name: 'Ada' }, [1, 2]]);
  expect(mock.requests(Graph, 'find')[0]!.body).toMatchObject({ operationName: 'Find', variables: { id: '1' } });
  await expect(client.calls()).rejects.toMatchObject({ errors: [{ message: 'no' }] });
});

it('a span carries the name of the operation', async () => {
  const exporter = new InMemorySpanExporter();
  afterTest(
    instrumentFeign({
      tracerProvider: new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }),
    }),
  );
  await build(Graph, { url: await SERVERS['graphql-http'](), path: 'graphql' }).find('1');
  expect(exporter.getFinishedSpans()).toMatchObject([
    { name: 'POST /graphql Find', attributes: { 'graphql.operation.name': 'Find' } },
  ]);
});
