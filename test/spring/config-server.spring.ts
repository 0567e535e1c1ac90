import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { configServer } from 'nestjs-feign/cloud';
import { folderWith } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { named } from '../support/instances.js';
import { Orders, startWith } from '../support/settings.js';
import { type Server, startConfigServer, startJvm } from './jvm.js';
import * as labels from './labels.js';
import { eventually, steadyLoad } from './load.js';
import * as ranks from './ranks.js';

const folder = mkdtempSync(join(tmpdir(), 'configs'));
const observed: Record<string, object> = {};
let server: Server;

function publish(name: string, text: string): void {
  writeFileSync(join(folder, 'next'), text);
  renameSync(join(folder, 'next'), join(folder, name));
}

beforeAll(async () => {
  for (const name of ranks.REMOTE) publish(`${name}.yml`, ranks.yamlOf(ranks.marksOf(`remote-${name}`)));
  const overrides = Object.entries(ranks.marksOf('overrides'));
  server = await startConfigServer({
    'encrypt.key': 'for-tests',
    'spring.cloud.config.server.native.search-locations': `file:${folder}/`,
    ...Object.fromEntries(overrides.map(([key, value]) => [`spring.cloud.config.server.overrides.${key}`, value])),
  });
});

afterAll(async () => {
  await server.kill();
  rmSync(folder, { recursive: true });
  if (process.env.RECORD) writeFileSync(ranks.RECORDED_RANKS, `${JSON.stringify(observed, null, 2)}\n`);
});

/** Runs Spring's client among these files. It has no values if its start-up has stopped. */
async function runClient(keys: string[], files: Record<string, string>, environment = {}) {
  const switches = {
    SPRING_CLOUD_CONFIG_ENABLED: 'true',
    SPRING_CLOUD_BOOTSTRAP_ENABLED: String('bootstrap.yml' in files),
  };
  const { child, log } = startJvm('peers.ranks.Ranks', keys, folderWith(files), { ...environment, ...switches });
  const [code] = (await once(child, 'close')) as [number];
  const lines = log().split('\n');
  const values = new Map(lines.map((line) => line.split('=') as [string, string]));
  return { values: code === 0 ? values : undefined, log: log() };
}

async function springsOrder(vector: ranks.RankVector): Promise<string[]> {
  const { files, environment } = ranks.applicationOf(vector, server.url);
  const { values, log } = await runClient(ranks.KEYS, files, environment);
  if (!values) throw new Error(log);
  return ranks.orderOf((key) => values.get(key));
}

it.each(ranks.RANK_VECTORS)('ranks sources as recorded, and so do we, for $title', async (vector) => {
  const { title, name = 'app', profiles = 'dev' } = vector;
  const response = await fetch(`${server.url}/${name}/${profiles}`, { headers: { Accept: 'application/json' } });
  const { propertySources } = (await response.json()) as { propertySources: { name: string }[] };
  const reply = propertySources.map((source) => source.name.replaceAll(folder, '/configs'));
  const order = await springsOrder(vector);
  observed[title] = { reply, order };
  if (!process.env.RECORD) expect({ reply, order }).toEqual(ranks.readRanks()[title]);
  expect(await ranks.ourOrder(vector, server.url)).toEqual(ranks.withOverridesFirst(order));
});

const importing = (name: string) => ({
  'application.yml': `spring: { application.name: ${name}, config.import: "configserver:${server.url}" }`,
});

it('gives values as the server has typed them, and warns of one that it cannot decrypt', async () => {
  publish('typed.yml', "id: 9007199254740993123\ntext: 订单\nlist: [a, b]\nnone:\nbroken: '{cipher}00'");
  const { context, log } = await startWith(importing('typed'), { importers: [configServer()] });
  const values = ['id', 'text', 'list', 'none', 'broken'].map((key) => context.property(key));
  expect(values).toEqual(['9007199254740993123', '订单', 'a,b', '', undefined]);
  expect(log.warnings).toEqual([expect.stringContaining("could not decrypt 'broken'")]);
});

it('follows a changed URL without losing a call, outlives the server, and keeps a decrypted value off the log', async () => {
  const [a, b] = await named('a', 'b');
  const cipher = await (await fetch(`${server.url}/encrypt`, { method: 'POST', body: 'open-sesame' })).text();
  const settingsFor = (url: string): string =>
    `feign.client.config.order-service: { url: "${url}", logger-level: full, default-request-headers.X-Door: '{cipher}${cipher}' }`;
  publish('shop.yml', settingsFor(a!.url));
  const { app, context, log } = await startWith(importing('shop'), {
    ...{ clients: [Orders], importers: [configServer()], watch: true },
    properties: { 'feign.import-refresh-interval': 200 },
  });
  const { results, errors, stop } = steadyLoad(() => app.get(Orders).get());
  afterTest(stop);
  const callsOf = (name: string): number => results.filter((result) => result === name).length;
  await eventually(() => callsOf('a') > 100);
  publish('shop.yml', settingsFor(b!.url));
  await eventually(() => callsOf('b') > 100);

  await server.kill();
  await eventually(() => log.warnings.length > 0);
  const [before, toFirst] = [callsOf('b'), callsOf('a')];
  await eventually(() => callsOf('b') > before + 500);
  expect([errors, callsOf('a'), log.warnings]).toEqual([
    [],
    toFirst,
    [expect.stringContaining('last good settings stay')],
  ]);
  expect(b!.last.headers['x-door']).toBe('open-sesame');
  const shown = JSON.stringify([log.lines, log.warnings, context.describe('order-service')]);
  expect([shown.includes('X-Door'), shown.includes('open-sesame')]).toEqual([true, false]);
});

describe('on a git repository', () => {
  const repository = mkdtempSync(join(tmpdir(), 'branches'));
  const recording: labels.RecordedLabels = { replies: {}, values: {} };
  let gitServer: Server;

  function git(...args: string[]): void {
    const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
    execFileSync('git', [...identity, ...args], { cwd: repository, stdio: 'pipe' });
  }

  beforeAll(async () => {
    git('init');
    for (const [branch, value] of Object.entries(labels.BRANCHES)) {
      git('checkout', '-B', branch);
      writeFileSync(join(repository, 'application.yml'), `${labels.KEY}: '${value}'`);
      git('add', '.');
      git('commit', '-m', branch);
    }
    gitServer = await startConfigServer({
      'spring.profiles.active': 'git',
      'spring.cloud.config.server.git.uri': `file://${repository}`,
      'spring.cloud.config.server.encrypt.enabled': false,
    });
  });

  afterAll(async () => {
    await gitServer.kill();
    rmSync(repository, { recursive: true });
    if (process.env.RECORD) writeFileSync(labels.RECORDED_LABELS, `${JSON.stringify(recording, null, 2)}\n`);
  });

  async function springsResult(vector: labels.LabelVector) {
    const { values, log } = await runClient([labels.KEY], labels.filesOf(vector, gitServer.url));
    const value = values?.get(labels.KEY) ?? labels.STOPPED;
    recording.values[vector.title] = value;
    if (!process.env.RECORD) expect(value).toBe(labels.readLabels().values[vector.title]);
    return { value, log };
  }

  it('answers for each label as recorded', async () => {
    for (const label of labels.REQUESTED_LABELS) {
      const path = label ? `/application/default/${label}` : '/application/default';
      const response = await fetch(gitServer.url + path, { headers: { Accept: 'application/json' } });
      const text = (await response.text()).replaceAll(repository, '/branches');
      const { propertySources } = JSON.parse(text) as { propertySources?: { name: string; source: object }[] };
      recording.replies[label] = propertySources ?? response.status;
    }
    if (!process.env.RECORD) expect(recording.replies).toEqual(labels.readLabels().replies);
  });

  it.each(labels.LABEL_VECTORS)('chooses the branch as recorded, and so do we, for $title', async (vector) => {
    const { value } = await springsResult(vector);
    expect(await labels.ourResult(vector, gitServer.url)).toEqual({ value: vector.ours ?? value, warnings: [] });
  });

  it('stops Spring at a value that the server has not decrypted, where we warn', async () => {
    const { value, log } = await springsResult(labels.CIPHER_VECTOR);
    expect([value, log]).toEqual([labels.STOPPED, expect.stringContaining('decrypt')]);
    const { warnings } = await labels.ourResult(labels.CIPHER_VECTOR, gitServer.url);
    expect(warnings).toEqual([expect.stringContaining(`'${labels.KEY}' is encrypted`)]);
  });
});
