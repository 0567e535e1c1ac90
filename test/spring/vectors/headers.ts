import { calls, differs } from './vector.js';

const mapping = (attributes: string): string => `@GetMapping(value = "/a", ${attributes}) void call()`;

export default [
  calls(
    '@GetMapping("/a") void call(@RequestHeader("X-A") String a)',
    ...['plain', 'a b, c', 'a%20b', '{x}', '{"a":1}', 'a=b; c', 'é'].map((a) => [a]),
    [null],
    differs('Empty headers', ['']),
    differs('Unsafe header values', ['a\r\nX-B: b']),
    differs('Unsafe header values', ['€']),
  ),
  calls('@GetMapping("/a") void call(@RequestHeader("X-A") List<String> a)', [['a', 'b']], [[]]),
  calls('@GetMapping("/a") void call(@RequestHeader("X-A") int a, @RequestHeader("Authorization") String b)', [
    0,
    'Bearer a.b/c+=',
  ]),
  calls(
    '@GetMapping("/a") void call(@RequestHeader(value = "X-A", defaultValue = "d") String a)',
    differs('`defaultValue`', [null]),
  ),
  calls('@GetMapping("/a") void call(@RequestHeader Map<String, Object> all)', [{ 'X-A': 1, 'X-B': ['b', 'c'] }], [{}]),
  calls('@GetMapping("/a") void call(@RequestHeader("Accept") String accept)', ['text/csv']),
  calls(
    '@GetMapping("/a") void call(@CookieValue("a") String a)',
    ['plain'],
    differs('Values that look encoded', ['a b']),
    differs('Values that look encoded', ['a%20b']),
    differs('Missing cookies and header variables', [null]),
  ),
  calls('@GetMapping("/a") void call(@CookieValue("a") String a, @CookieValue("b") String b)', ['1', '2']),
  ...['"X-A=1"', '{"X-A=1", "X-B=a=b"}', '{"X-A=1", "X-A=2"}', '"X-A!=1"', '"X-A"', '"!X-A"'].map((headers) =>
    calls(mapping(`headers = ${headers}`)),
  ),
  calls(
    '@GetMapping(value = "/a", headers = "X-A=Bearer {a}") void call(@PathVariable("a") String a)',
    ['t'],
    differs('Missing cookies and header variables', [null]),
  ),
  calls(
    '@GetMapping(value = "/a", headers = "X-A=1") void call(@RequestHeader("X-A") String a)',
    differs('Header conflicts', ['2']),
  ),
  ...['"text/csv"', 'MediaType.APPLICATION_JSON_VALUE', '{"text/csv", "text/plain"}', '"*/*"'].map((produces) =>
    calls(mapping(`produces = ${produces}`)),
  ),
  calls(mapping('produces = "text/csv", headers = "Accept=text/plain"'), differs('Header conflicts')),
  calls(mapping('consumes = "application/json"')),
].flat();
