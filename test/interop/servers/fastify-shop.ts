import swagger from '@fastify/swagger';
import fastify from 'fastify';
import { afterTest } from '../../support/cleanup.js';
import { contentOf, FILE, INTEGER, object, TEXT } from '../../support/generated.js';

export async function startFastifyShop(): Promise<string> {
  const app = fastify();
  await app.register(swagger, { openapi: {} });
  const todo = { $ref: 'Todo#' };
  app.addSchema({ $id: 'Todo', ...object({ id: INTEGER, text: { ...TEXT, nullable: true } }, 'id') });
  app.post('/todos', { schema: { body: todo, response: { 201: todo } } }, ({ body }, reply) =>
    reply.code(201).send(body),
  );
  app.get<{ Querystring: { ids: number[] } }>(
    '/todos',
    {
      schema: {
        querystring: object({ ids: { type: 'array', items: INTEGER } }),
        response: { 200: { type: 'array', items: todo } },
      },
    },
    ({ query }) => query.ids.map((id) => ({ id, text: null })),
  );
  app.get(
    '/done/:id',
    { schema: { params: object({ id: INTEGER }), response: { 200: { type: 'boolean' } } } },
    () => false,
  );
  const report = contentOf({ 'application/json': todo, 'text/csv': TEXT, 'application/pdf': FILE });
  app.get('/report', { schema: { response: { 200: report } } }, ({ headers: { accept = '' } }, reply) =>
    reply.type(accept).send({ 'text/csv': 'id\n1', 'application/pdf': Buffer.from([255, 216]) }[accept] ?? { id: 1 }),
  );
  app.get('/documentation/json', { schema: { hide: true } }, () => app.swagger());
  afterTest(() => app.close());
  return app.listen({ host: '127.0.0.1', port: 0 });
}
