import { calls, differs, vector } from './vector.js';

const NESTED = { 'application.yml': 'spring.cloud.openfeign.client.config.default.nested-query-map-enabled: true' };
const TRIP = '@GetMapping("/a") void call(@SpringQueryMap Trip trip)';

export default [
  calls(
    '@GetMapping("/a") void call(@RequestParam("q") String q)',
    ...[
      'plain',
      'a b',
      'a+b',
      'a&b=c',
      'é€😀',
      'a#b?c',
      'a/b:c',
      '50%',
      '{x}',
      '[x]',
      'a,b',
      'a;b',
      ' a ',
      'a\nb',
      '"|^`',
    ].map((q) => [q]),
    [null],
    [''],
    differs('Values that look encoded', ['YQ%3D%3D']),
  ),
  calls(
    '@GetMapping("/a") void call(@RequestParam("q") List<String> q)',
    [['a', 'b']],
    [['a,b']],
    [['a', null]],
    [[]],
    [null],
  ),
  calls('@GetMapping("/a") void call(@RequestParam("q") int[] q)', differs('Arrays', [[1, 2]])),
  calls('@GetMapping("/a") void call(@RequestParam("q") Set<Color> q)', [new Set(['RED'])]),
  calls('@GetMapping("/a") void call(@RequestParam("ids[]") List<Integer> ids)', [[1, 2]]),
  calls('@GetMapping("/a") void call(@RequestParam("page[size]") int size)', [5]),
  calls(
    '@GetMapping("/a") void call(@RequestParam("q") Double q)',
    [1.5],
    differs('Numbers', [2]),
    differs('Numbers', [1e21]),
  ),
  calls('@GetMapping("/a") void call(@RequestParam("q") BigDecimal q)', ['1.000000000000000001'], ['1.10']),
  calls('@GetMapping("/a") void call(@RequestParam("q") Boolean q, @RequestParam("r") Long r)', [
    false,
    9007199254740993n,
  ]),
  calls('@GetMapping("/a") void call(@RequestParam("q") Optional<String> q)', ['a'], [null]),
  calls('@GetMapping("/a") void call(@RequestParam(value = "q", required = false) String q)', [null]),
  calls(
    '@GetMapping("/a") void call(@RequestParam(name = "q", defaultValue = "d") String q)',
    ['a'],
    differs('`defaultValue`', [null]),
  ),
  ...['CSV', 'SSV', 'TSV', 'PIPES', 'EXPLODED'].map((format) =>
    calls(
      `@GetMapping("/a") @CollectionFormat(feign.CollectionFormat.${format}) void call(@RequestParam("q") List<String> q)`,
      [['a', 'b']],
    ),
  ),
  calls('@GetMapping("/a?fixed=1") void call(@RequestParam("q") String q)', ['a']),
  calls('@GetMapping("/a?page[size]=1") void call()'),
  calls('@GetMapping("/a?q={q}") void call(@PathVariable("q") String q)', ['a b'], [null]),
  ...['"a=1"', '{"a=1", "b=2"}', '"flag"', '"!x"', '"a!=1"'].map((params) =>
    calls(`@GetMapping(value = "/a", params = ${params}) void call()`),
  ),
  calls('@GetMapping(value = "/a", params = "name") void call(@RequestParam("name") String name)', ['n']),
  calls(
    '@GetMapping("/a") void call(@RequestParam Map<String, Object> all)',
    [{ a: 1, 'b c': 'd&e', list: ['x', 'y'] }],
    [{}],
    [{ a: null }],
    [{ 'k[x]': 'v' }],
  ),
  calls(
    '@GetMapping("/a") void call(@SpringQueryMap Filter filter)',
    [{ name: 'a b', age: 3, tags: ['x', 'y'] }],
    [{ name: null, age: 0, tags: null }],
    differs('Empty lists', [{ name: 'a', tags: [] }]),
    [null],
  ),
  calls(
    '@GetMapping("/a?name=fixed") void call(@SpringQueryMap Filter filter)',
    differs('Query objects', [{ name: 'own' }]),
  ),
  calls(TRIP, differs('Query objects', [{ address: { city: 'Oslo', zip: '1' } }])),
  vector('a nested bean, with nested-query-map-enabled', {
    java: TRIP,
    files: NESTED,
    args: [{ address: { city: 'Oslo', zip: '1' } }],
  }),
  vector('a list of beans, with nested-query-map-enabled', {
    java: TRIP,
    files: NESTED,
    args: [{ stops: [{ city: 'Oslo' }, { city: 'Bergen' }] }],
  }),
  vector('a map, with nested-query-map-enabled', {
    java: TRIP,
    files: NESTED,
    args: [{ params: new Map([['k', 'v']]) }],
  }),
  calls(
    '@GetMapping("/a") void call(Pageable pageable)',
    [{ page: 2, size: 5 }],
    differs('Sort orders', [
      {
        page: 0,
        size: 5,
        sort: [
          { property: 'name', direction: 'desc' },
          { property: 'id', direction: 'asc' },
        ],
      },
    ]),
  ),
  calls('@PostMapping("/a") void call(@RequestParam("q") String q)', ['a']),
].flat();
