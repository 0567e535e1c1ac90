import { calls, differs } from './vector.js';

const INSTANT = new Date('2026-01-31T22:15:30.120Z');
const query = (format: string, type: string): string =>
  `@GetMapping("/a") void call(@RequestParam("q") ${format && `@DateTimeFormat(${format}) `}${type} q)`;
const [DATE, TIME, DATE_TIME] = ['DATE', 'TIME', 'DATE_TIME'].map((iso) => `iso = DateTimeFormat.ISO.${iso}`) as [
  string,
  string,
  string,
];

export default [
  calls(query(DATE, 'LocalDate'), ['2026-01-31'], [null]),
  calls(query(DATE, 'Date'), [INSTANT]),
  calls(query(DATE, 'List<LocalDate>'), [['2026-01-31', '2026-02-01']]),
  calls(query(TIME, 'LocalTime'), ['10:15:30'], ['10:15:30.5']),
  calls(query(DATE_TIME, 'LocalDateTime'), ['2026-01-31T10:15:30'], ['2026-01-31T10:15:30.123456789']),
  calls(query(DATE_TIME, 'Date'), [INSTANT]),
  calls(
    query(DATE_TIME, 'OffsetDateTime'),
    ['2026-01-31T10:15:30.123Z'],
    differs('Dates', ['2026-01-31T10:15:30.123+01:00']),
  ),
  ...[
    'yyyy-MM-dd HH:mm:ss',
    'dd.MM.yy',
    'yyyyMMddHHmm',
    "yyyy-MM-dd'T'HH:mm:ss.SSS",
    'd MMM yyyy h:mm a',
    'EEEE, d MMMM',
  ].map((pattern) => calls(query(`pattern = "${pattern}"`, 'LocalDateTime'), ['2026-01-31T22:15:30.120'])),
  ...["yyyy-MM-dd'T'HH:mm:ssXXX", 'yyyy-MM-dd HH:mm Z'].map((pattern) =>
    calls(query(`pattern = "${pattern}"`, 'Date'), [INSTANT]),
  ),
  calls(query('pattern = "dd.MM.yyyy"', 'LocalDate'), ['2026-01-31']),
  calls(query('', 'Instant'), [INSTANT]),
  calls(query('', 'Date'), differs('Dates', [INSTANT])),
  calls(query('', 'LocalDate'), differs('Dates', ['2026-01-31'])),
  calls(
    '@GetMapping("/a/{day}") void call(@PathVariable("day") @DateTimeFormat(iso = DateTimeFormat.ISO.DATE) LocalDate day)',
    ['2026-01-31'],
  ),
  calls('@PostMapping("/a") void call(@RequestBody Event event)', [{ day: '2026-01-31', at: INSTANT }]),
].flat();
