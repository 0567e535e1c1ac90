import { calls, differs } from './vector.js';

const post = (attributes: string, parameters: string): string =>
  `@PostMapping(value = "/a"${attributes && `, ${attributes}`}) void call(${parameters})`;
const BYTES = Buffer.from([0, 255, 128, 10]);
const JSON_TYPE = 'consumes = "application/json"';
const FORM = 'consumes = MediaType.APPLICATION_FORM_URLENCODED_VALUE';
const MULTIPART = 'consumes = MediaType.MULTIPART_FORM_DATA_VALUE';
const file = (name: string, type = 'text/plain', content: string | Buffer = 'text') =>
  new File([content], name, { type });

export const bodies = [
  calls(
    post('', '@RequestBody Address address'),
    [{ city: 'é "😀"\n', zip: '1' }],
    [{ city: 'Oslo', zip: null }],
    differs('Fields', [{ city: 'Oslo' }]),
    differs('Null bodies and fields', [null]),
  ),
  calls(post('', 'Address address'), [{ city: 'Oslo', zip: '1' }]),
  calls(post('', '@RequestBody List<Address> all'), [[{ city: 'Oslo', zip: '1' }]], [[]]),
  calls(
    post('', '@RequestBody Map<String, Object> map'),
    [{ a: { b: [1, 1.5, true, null] } }],
    [new Map([['a', 1]])],
    [{}],
  ),
  calls(post('', '@RequestBody Set<Color> colors'), [new Set(['RED'])]),
  calls(
    post('', '@RequestBody Document document'),
    [{ title: 't', content: BYTES }],
    [{ title: 't', content: new Uint8Array([1, 2]) }],
    [{ title: 't', content: Buffer.alloc(0) }],
  ),
  calls(
    post('', '@RequestBody Payment payment'),
    [{ id: 9007199254740993n, amount: 1.5 }],
    differs('Numbers', [{ id: 1, amount: '1.000000000000000001' }]),
  ),
  calls(post('', '@RequestBody Integer number'), [5]),
  calls(post('', '@RequestBody Boolean flag'), [false]),
  calls(post('', '@RequestBody Color color'), differs('An enum as the body', ['RED'])),
  calls(post('', '@RequestBody String text'), ['hello é'], ['']),
  calls(post(JSON_TYPE, '@RequestBody String text'), ['hello'], ['{"a":1}'], ['1.10'], ['"quoted"']),
  calls(post('consumes = "text/plain;charset=ISO-8859-1"', '@RequestBody String text'), differs('Charsets', ['é'])),
  calls(post('consumes = "application/xml"', '@RequestBody String text'), ['<name>é</name>']),
  calls(post('', '@RequestBody byte[] bytes'), [BYTES]),
  calls(post('consumes = "image/png"', '@RequestBody byte[] bytes'), [BYTES]),
  calls(
    post('consumes = "*/*"', '@RequestBody Address address'),
    differs('Wildcards in `consumes`', [{ city: 'Oslo', zip: '1' }]),
  ),
  ...[
    '"application/merge-patch+json"',
    '{"application/json", "application/xml"}',
    '"application/json", headers = "Content-Type=application/vnd.a+json"',
  ].map((consumes) =>
    calls(post(`consumes = ${consumes}`, '@RequestBody Address address'), [{ city: 'Oslo', zip: '1' }]),
  ),
  calls(
    '@GetMapping("/a") void call(@RequestBody Address address)',
    differs('Bodies on GET', [{ city: 'Oslo', zip: '1' }]),
  ),
  ...['Put', 'Patch', 'Delete'].map((verb) =>
    calls(`@${verb}Mapping("/a") void call(@RequestBody Address address)`, [{ city: 'Oslo', zip: '1' }]),
  ),
  calls(post('', '@RequestParam("q") String q, @RequestBody Address address'), ['a', { city: 'Oslo', zip: '1' }]),
  calls(post('', 'Address one, Address two'), [{}, {}]),
].flat();

export const forms = [
  calls(
    post(FORM, '@RequestBody Map<String, ?> form'),
    [{ a: 'b c', d: 'é&=+' }],
    [{ n: 1, on: true }],
    [{ list: ['a', 'b'] }],
    [{ a: '', b: 'x' }],
    differs('Null bodies and fields', [{ a: null, b: 'x' }]),
    [{ 'k[x]': 'v' }],
    differs('Empty lists', [{ list: [], b: 'x' }]),
  ),
  calls(post(FORM, '@RequestBody LinkedMultiValueMap<String, String> form'), [{ a: ['1', '2'] }]),
  calls(post(FORM, '@RequestBody Address address'), [{ city: 'a b', zip: '1' }]),
  calls(post(FORM, '@RequestBody String form'), ['a=b%20c']),
  calls(post(FORM, '@RequestParam("a") String a'), ['b']),
].flat();

export const multipart = [
  calls(
    post(MULTIPART, '@RequestPart("file") MultipartFile file'),
    [file('a.txt')],
    [file('é b.png', 'image/png', BYTES)],
    [file('empty.txt', 'text/plain', '')],
  ),
  calls(
    post(MULTIPART, '@RequestPart("other") MultipartFile file, @RequestPart("note") String note'),
    [file('a.txt'), 'é'],
    [file('a.txt'), null],
  ),
  calls(post(MULTIPART, '@RequestPart("files") List<MultipartFile> files'), [[file('a.txt'), file('b.txt')]]),
  calls(post(MULTIPART, '@RequestPart("n") Integer n, @RequestPart("on") Boolean on'), [1, true]),
  calls(post(MULTIPART, '@RequestPart("tags") List<String> tags'), [['a', 'b']]),
  calls(post(MULTIPART, '@RequestPart("address") Address address'), differs('Parts', [{ city: 'Oslo', zip: '1' }])),
  calls(post(MULTIPART, '@RequestPart("bytes") byte[] bytes'), differs('Parts', [BYTES])),
  calls(post(MULTIPART, '@RequestBody MultipartFile file'), [file('a.txt')]),
  calls(post(MULTIPART, '@RequestBody Map<String, ?> parts'), [{ a: 'b', c: 'd' }]),
  calls(post(MULTIPART, '@RequestPart("file") MultipartFile file, @RequestParam("q") String q'), [file('a.txt'), 'a']),
].flat();
