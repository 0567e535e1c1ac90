import { gzipSync } from 'node:zlib';
import { type Reply, vector, type Vector } from './vector.js';

const typed = (type: string, body: string | Buffer, status = 200): Reply => ({
  status,
  headers: { 'Content-Type': type },
  body,
});
const json = (body: string, status?: number): Reply => typed('application/json', body, status);
const text = (body: string): Reply => typed('text/plain;charset=UTF-8', body);
const moved = (status: number, to: string): Reply => ({ status, headers: { Location: to } });
const OSLO = '{"city":"Oslo","zip":"1"}';

function reads(returns: string, what: string, reply: Reply | Reply[], parts: Partial<Vector> = {}): Vector {
  return vector(`${returns} from ${what}`, {
    java: `@GetMapping("/a") ${returns} call()`,
    replies: [reply].flat(),
    ...parts,
  });
}

export default [
  ...['hello é', '1.10', 'true', 'null', '"quoted"', ' a\n', ''].map((body) =>
    reads('String', `the text ${JSON.stringify(body)}`, text(body)),
  ),
  reads('String', 'Latin-1', typed('text/plain;charset=ISO-8859-1', Buffer.from('é', 'latin1'))),
  reads('String', 'HTML', typed('text/html;charset=UTF-8', '<em>é</em>')),
  reads('String', 'a JSON object', json(OSLO), { differs: 'Return types' }),
  reads('String', 'no Content-Type', { body: 'hello' }, { differs: 'Return types' }),
  reads('byte[]', 'bytes', typed('application/octet-stream', Buffer.from([0, 255, 128]))),
  reads('byte[]', 'an image', typed('image/png', Buffer.from([137, 80]))),
  reads('byte[]', 'text', text('hello'), { differs: 'Return types' }),
  reads('Address', 'JSON', json(OSLO)),
  reads('Address', 'JSON outside ASCII', json('{"city":"é\\u20ac😀","zip":null}')),
  reads('Address', 'a vendor type', typed('application/vnd.a+json', OSLO)),
  reads('Address', 'more fields', json('{"city":"Oslo","zip":"1","more":1}'), { differs: 'Fields' }),
  reads('Address', 'null', json('null')),
  reads('Address', 'an empty 200', json('')),
  reads('Address', 'a 204', { status: 204 }),
  reads('Address', 'a 201', json(OSLO, 201)),
  reads('Address', 'broken JSON', json('{"city":')),
  reads('Address', 'JSON labelled as text', text(OSLO), { differs: 'Return types' }),
  reads('Address', 'gzip', {
    headers: { 'Content-Type': 'application/json', 'Content-Encoding': 'gzip' },
    body: gzipSync(OSLO),
  }),
  reads('List<Address>', 'a list', json(`[${OSLO}]`)),
  reads('Map<String, Object>', 'a map', json('{"a":[1,2.5,true,null]}')),
  reads('Optional<Address>', 'JSON', json(OSLO)),
  reads('Integer', 'JSON', json('5')),
  reads('Boolean', 'JSON', json('false')),
  reads('Color', 'JSON', json('"RED"')),
  reads('Long', 'a big integer', json('9007199254740993')),
  reads('Double', 'seventeen digits', json('0.30000000000000004')),
  reads('BigDecimal', 'nineteen digits', json('1.000000000000000001')),
  reads('Payment', 'big numbers', json('{"id":-9007199254740993,"amount":12345678901234567.89}')),
  reads('Payment', 'a last zero', json('{"id":1,"amount":1.10}')),
  reads('Event', 'dates', json('{"day":"2026-01-31","at":"2026-01-31T22:15:30.120Z"}')),
  reads('void', 'JSON', json(OSLO)),
  reads('ResponseEntity<Address>', 'a 201', json(OSLO, 201)),
  reads('ResponseEntity<Address>', 'a 404', json('{}', 404)),
  ...[304, 400, 401, 403, 404, 409, 500].map((status) =>
    reads('Address', `the status ${status}`, status === 304 ? { status } : json('{}', status)),
  ),
  ...[502, 503].map((status) => reads('Address', `the status ${status}`, json('{}', status), { differs: 'Retry' })),
  reads(
    'Address',
    'an empty 404, with dismiss404',
    { status: 404 },
    { client: 'name = "users", url = "<a>", dismiss404 = true' },
  ),
  reads('Address', 'a 404 with a body, with dismiss404', json(OSLO, 404), {
    differs: '`dismiss404`',
    client: 'name = "users", url = "<a>", dismiss404 = true',
  }),
  ...[301, 302, 307].map((status) => reads('Address', `a ${status}`, [moved(status, '/b?q=1'), json(OSLO)])),
  ...[303, 307].map((status) =>
    vector(`a POST that gets a ${status}`, {
      java: '@PostMapping("/a") void call(@RequestBody Address address)',
      args: [JSON.parse(OSLO)],
      replies: [moved(status, '/b'), {}],
      differs: status === 303 ? 'Redirects' : undefined,
    }),
  ),
  vector('a redirect to another origin', {
    differs: 'Redirects',
    java: '@GetMapping(value = "/a", headers = "X-A=1") void call()',
    replies: [moved(302, '<b>/b'), {}],
  }),
  reads('Address', 'a login page', [moved(302, '/login'), typed('text/html', '<form>')], {
    java: '@GetMapping(value = "/a", produces = "application/json") Address call()',
  }),
];
