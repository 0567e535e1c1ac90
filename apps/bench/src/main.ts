import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import type { Round, RoundResult } from './call-worker.js';
import type { Contender } from './contenders.js';
import { type DistantServer, timeReplies } from './distance.js';
import { interleaved } from './lanes.js';
import type { Direction } from './memory-worker.js';
import { overloadPart, simulationPart } from './overload/parts.js';
import { askOnce, startChild } from './processes.js';
import type { ReloadTimes } from './reload-worker.js';
import { printTable, ratioRow, spread } from './report.js';
import type { SharingResult } from './sharing-worker.js';
import { startSpring } from './spring.js';
import type { TypedTimes } from './typed/worker.js';

const ROUNDS = 5;
const MB = 2 ** 20;

async function compare(
  round: Omit<Round, 'contender'>,
  pairs: [Contender, Contender][],
  rounds = ROUNDS,
): Promise<string[][]> {
  const results = await interleaved([...new Set(pairs.flat())], rounds, (contender) =>
    askOnce<RoundResult>('call-worker', { ...round, contender }),
  );
  const column = (name: Contender, key: keyof RoundResult): number[] => results.get(name)!.map((result) => result[key]);
  printTable(
    [`${round.work}, ${round.inFlight} in flight`, 'CPU µs a call', 'Calls a second'],
    [...results.keys()].map((name) => [name, spread(column(name, 'cpu')), spread(column(name, 'perSecond'))]),
  );
  return pairs.map(([ours, peer]) =>
    ratioRow(`${round.work}: ${ours} / ${peer}`, column(ours, 'cpu'), column(peer, 'cpu'), 'µs'),
  );
}

const small = (urls: string[], calls: number) => ({ urls, calls, work: 'small GET', inFlight: 32 }) as const;

async function peakRow(url: string, transport: string, direction: Direction, rounds: number): Promise<string[]> {
  const peak = async (size: number) =>
    (await askOnce<number>('memory-worker', { url, transport, direction, bytes: size * MB })) / MB;
  const peaks = await interleaved([1024, 100], rounds, peak);
  return ratioRow(`Peak memory on ${transport}, ${direction}: 1 GB / 100 MB`, peaks.get(1024)!, peaks.get(100)!, 'MB');
}

const PARTS: Record<string, (urls: string[]) => Promise<string[][]>> = {
  axios: (urls) =>
    compare(
      small(urls, 15_000),
      [
        ['nestjs-feign on axios', '@nestjs/axios'],
        ["axios's adapter alone", '@nestjs/axios'],
      ],
      3,
    ),

  undici: (urls) =>
    compare(small(urls, 60_000), [
      ['nestjs-feign on undici', 'Pool.request'],
      ['Pool.request in opossum', 'Pool.request'],
      ['with the Spring preset', 'nestjs-feign on undici'],
      ['a cache hit', 'nestjs-feign on undici'],
    ]),

  async watching([url]) {
    const [watched, plain] = await askOnce<number[][]>('watching-worker', { url });
    return [ratioRow('small GET on undici: with the dashboard and metrics / without', watched!, plain!, 'µs')];
  },

  async scrape([url]) {
    const times = await askOnce<number[]>('scrape-worker', { url });
    return [['CPU for one scrape, with 500 tenants of 10 methods', `${spread(times)} ms`, '']];
  },

  async spring(urls) {
    const spring = await startSpring(urls[0]!);
    if (!spring) return [['small GET: nestjs-feign / Spring Cloud OpenFeign', 'skipped', 'needs a JDK and Maven']];
    const ours = ['nestjs-feign on axios', 'nestjs-feign on undici'] as const;
    const cpu = await interleaved([...ours, 'Spring'], 3, async (contender) =>
      contender === 'Spring'
        ? spring.cpu(30_000)
        : (await askOnce<RoundResult>('call-worker', { ...small(urls, 30_000), contender })).cpu,
    );
    spring.stop();
    return ours.map((name) =>
      ratioRow(`small GET: ${name} / Spring Cloud OpenFeign`, cpu.get(name)!, cpu.get('Spring')!, 'µs'),
    );
  },

  instances: (urls) =>
    compare(small(urls, 40_000), [
      ['over 1,000 instances', 'over 3 instances'],
      ['hashed over 1,000 instances', 'over 1,000 instances'],
      ['1,000 pools', 'Pool.request'],
    ]),

  large: (urls) =>
    compare({ urls, work: '1 MB reply', inFlight: 1, calls: 150 }, [['nestjs-feign on undici', 'Pool.request']]),

  async start([url]) {
    const options = { cwd: 'apps/bench', env: { ...process.env, BENCH_URL: url } };
    const cold = await interleaved(['feign', 'nestjs-axios'], 11, (name) =>
      Number(execFileSync(process.execPath, [fileURLToPath(new URL(`cold/${name}.js`, import.meta.url))], options)),
    );
    const many = await interleaved([500, 50], 3, (count) => askOnce<number>('startup-worker', { count }));
    const big = await interleaved([1000], ROUNDS, (methodCount) =>
      askOnce<number>('startup-worker', { count: 1, methodCount }),
    );
    return [
      ratioRow(
        'Process start to first reply: nestjs-feign / @nestjs/axios',
        cold.get('feign')!,
        cold.get('nestjs-axios')!,
        'ms',
      ),
      ratioRow('Start-up: 500 clients / 50', many.get(500)!, many.get(50)!, 'ms'),
      ['Start-up: one client of 1,000 methods', `${spread(big.get(1000)!)} ms`, ''],
    ];
  },

  async typed() {
    const rows: string[][] = [];
    for (const [size, bytes] of Object.entries({ '1 KB': 1024, '1 MB': MB })) {
      const { 'JSON.parse': parsing, ...others } = await askOnce<TypedTimes>('typed/worker', { bytes });
      for (const [name, times] of Object.entries(others)) {
        rows.push(ratioRow(`Parsing and checking ${size}: ${name} / JSON.parse`, times, parsing, 'µs'));
      }
    }
    return rows;
  },

  async reload() {
    const rounds: Record<'changed' | 'unchanged', ReloadTimes>[] = [];
    for (let round = 0; round < 3; round++)
      rounds.push(await askOnce('reload-worker', {}, ['--max-old-space-size=256']));

    return (['changed', 'unchanged'] as const).map((kind) => [
      `Reload of 2,000 ${kind} tenants: longest pause of the event loop`,
      `${spread(rounds.map((round) => round[kind].longestPause))} ms`,
      `${spread(rounds.map((round) => round[kind].duration))} ms in all`,
    ]);
  },

  async http2() {
    const child = await startChild('distant-server');
    const server = await child.ask<DistantServer>();
    const rounds = await interleaved(['HTTP/2', 'HTTP/1.1'], 21, (name) => timeReplies(server, name === 'HTTP/2'));
    child.stop();
    return (['cold', 'warm'] as const).map((state) => {
      const [newer, older] = [...rounds.values()].map((results) => results.map((result) => result[state]));
      return ratioRow(`100 replies of 40 KB over 50 ms, ${state}: HTTP/2 / HTTP/1.1`, newer!, older!, 'ms');
    });
  },

  async sharing(urls) {
    const { together, plain, hedged } = await askOnce<SharingResult>('sharing-worker', { urls });
    return [
      ['Requests for 1,000 equal calls at once', String(together), ''],
      ratioRow('p99 with a slow instance: fastest and a hedge / round-robin', [hedged.p99], [plain.p99], 'ms'),
      ratioRow('Requests for that', [hedged.requests], [plain.requests], ''),
    ];
  },

  upload: async ([url]) => [await peakRow(url!, 'undici', 'up', ROUNDS)],

  overload: overloadPart,
  simulation: simulationPart,

  async tenants([url]) {
    const rows: string[][] = [];
    for (const [kind, transport] of [
      ['tenants', 'axios'],
      ['origins', 'axios'],
      ['origins', 'undici'],
    ]) {
      const heaps = await askOnce<number[]>('tenants-worker', { url, kind, transport });
      const sizes = heaps.map((bytes) => (bytes / MB).toFixed(1)).join(', ');
      rows.push([
        `Heap after 10,000 ${kind} on ${transport} / before`,
        (heaps[2]! / heaps[0]!).toFixed(2),
        `${sizes} MB`,
      ]);
    }
    return rows;
  },

  async memory(urls) {
    const url = urls[0]!;
    const growth = await askOnce<number>('sharing-worker', { urls, million: true });
    const rows = [ratioRow('Heap growth after a million URLs / cache.maxSize', [growth / MB], [32], 'MB')];
    for (const transport of ['axios', 'undici']) {
      const [early, late] = await askOnce<[number, number]>('memory-worker', {
        url,
        transport,
        marks: [10_000, 100_000],
      });
      rows.push(ratioRow(`Heap on ${transport}: after 100,000 calls / 10,000`, [late / MB], [early / MB], 'MB'));
      for (const direction of ['up', 'down', 'JSON Lines'] as const)
        rows.push(await peakRow(url, transport, direction, 1));
    }
    return rows;
  },
};

const chosen =
  process.argv.length > 2
    ? process.argv.slice(2)
    : Object.keys(PARTS).filter((name) => !/^(memory|tenants|overload|simulation)$/.test(name));
if (!chosen.every((name) => name in PARTS)) throw new Error(`Choose among ${Object.keys(PARTS).join(', ')}`);

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}. Median (lowest-highest).`);
const server = await startChild('server');
const ports = await server.ask<string[]>({ ports: 1000 });
const ratios: string[][] = [];
for (const name of chosen) ratios.push(...(await PARTS[name]!(ports)));
server.stop();
if (ratios.length > 0) printTable(['Measure', 'Ratio', 'From'], ratios);
