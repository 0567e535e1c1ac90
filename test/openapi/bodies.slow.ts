import { describe, expect, it } from '@jest/globals';
import { compilable } from '../support/compiled.js';
import { asJson, contentOf, FILE, INTEGER, object, oneOperation, ref, TEXT } from '../support/generated.js';

const taking = (body: object, schemas = {}, more = {}) =>
  oneOperation({ requestBody: { required: true, ...body } }, schemas, more);
const jpeg = () => new File(['jpg'], 'a.jpg', { type: 'image/jpeg' });

describe('a generated body', () => {
  it('that is offered as JSON and as multipart can be uploaded, and keeps its JSON method', async () => {
    const offers = { 'application/json': ref('Photo'), 'multipart/form-data': ref('Photo') };
    const api = await compilable(taking(contentOf(offers), { Photo: object({ file: FILE, title: TEXT }, 'file') }));
    const { client, server } = await api.connect();
    await client.callUpload!({ file: jpeg(), title: 't' });
    expect(server.last.text).toMatch(/filename="a.jpg"\r\nContent-Type: image\/jpeg\r\n\r\njpg/);
    const code =
      "client.call({ file: 'text' }); const body: api.CallUploadBody = { file: new Blob([]) }; client.callUpload(body);";
    expect(api.errorsIn(code)).toBe('');
  });

  it('can be a reply that was read with --int64 string', async () => {
    const body = asJson(ref('Order'));
    const Order = object({ id: { ...INTEGER, format: 'int64' } });
    const api = await compilable(
      oneOperation({ requestBody: body, responses: { 200: body } }, { Order }),
      '--int64',
      'string',
    );
    expect(api.errorsIn('await client.call(await client.call({ id: 1n }));')).toBe('');
  });
});
