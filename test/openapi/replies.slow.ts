import { describe, expect, it } from '@jest/globals';
import { collect } from '../support/clients.js';
import { compilable } from '../support/compiled.js';
import { asJson, contentOf, INTEGER, object, ref, replying, TEXT } from '../support/generated.js';
import { json, reply } from '../support/server.js';

const labelled = (body: string | Buffer, type: string) => reply(200, body, { 'Content-Type': type });
const events = (...data: string[]) => labelled(data.map((each) => `data: ${each}\n\n`).join(''), 'text/event-stream');

describe.each([[[]], [['--zod']]])('a generated method, with %j', (options) => {
  it('has a sibling for events and for each other kind of reply', async () => {
    const offers = {
      'application/json': ref('Chat'),
      'text/event-stream': ref('Chunk'),
      'text/csv': TEXT,
      'text/json': {},
    };
    const schemas = { Chat: object({ text: TEXT }), Chunk: object({ delta: TEXT }, 'delta') };
    const api = await compilable(replying(contentOf(offers), schemas), ...options);
    const { client, server } = await api.connect(events('{"delta":"a"}'));
    expect([await collect(client.callStream!()), await client.callCsv!()]).toEqual([
      [{ delta: 'a' }],
      expect.any(String),
    ]);
    expect(server.requests.map(({ headers }) => headers.accept)).toEqual(['text/event-stream', 'text/csv']);
    expect(api.out).toContain('Generated 3 methods');
    expect(
      api.errorsIn("const chunk: api.CallStreamReply = { delta: 'a' }, chat: api.CallReply = { text: 'a' };"),
    ).toBe('');
  });
});

describe('a generated result', () => {
  it('with --zod lenient may have nulls, new enum values and anything for a bare object, as its type says', async () => {
    const Pet = object({ id: INTEGER, tag: TEXT, size: ref('Size'), extra: { type: 'object' } }, 'id', 'size', 'extra');
    const description = replying(asJson(ref('Pet')), { Pet, Size: { enum: ['s', 'm'] } });
    const pet = { id: 1, tag: null, size: 'xl', extra: [1] };
    const [strict, lenient] = [
      await compilable(description, '--zod'),
      await compilable(description, '--zod', 'lenient'),
    ];
    await expect((await strict.connect(json(pet))).client.call!()).rejects.toThrow("at 'tag'");
    const { client, server } = await lenient.connect(json(pet));
    expect(await client.call!()).toEqual(pet);
    expect(lenient.errorsIn(`const pet: api.Pet = ${JSON.stringify(pet)}, size: api.Size = api.Size.m;`)).toBe('');
    server.handler = json({ ...pet, id: null });
    await expect(client.call!()).rejects.toThrow("at 'id'");
  });
});
