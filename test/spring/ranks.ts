import { readFileSync } from 'node:fs';
import { configServer } from 'nestjs-feign/cloud';
import { setEnvironment } from '../support/apps.js';
import { startWith } from '../support/settings.js';

/** A way to name a Config Server. `<url>` stands for its address. */
export interface RankVector {
  readonly title: string;
  readonly name?: string;
  readonly profiles?: string;
  /** What local files hold beside their marks. */
  readonly files?: Record<string, string>;
  readonly environment?: Record<string, string>;
}

const IMPORT = 'spring.config.import: configserver:<url>';
const BOOTSTRAP = { 'bootstrap.yml': 'spring.cloud.config.uri: <url>' };

export const RANK_VECTORS: RankVector[] = [
  { title: 'an import in application.yml', files: { 'application.yml': IMPORT } },
  {
    title: 'an import in application.yml, without a profile',
    profiles: 'default',
    files: { 'application.yml': IMPORT },
  },
  {
    title: 'an import in application.yml, with two profiles',
    profiles: 'dev,eu',
    files: { 'application.yml': IMPORT },
  },
  { title: "an import in a profile's file", files: { 'application-dev.yml': IMPORT } },
  { title: 'an import in the environment', environment: { SPRING_CONFIG_IMPORT: 'configserver:<url>' } },
  { title: 'a bootstrap file', files: BOOTSTRAP },
  { title: 'a bootstrap file, with override-none', name: 'yielding', files: BOOTSTRAP },
  { title: 'a source that is named as Vault names it', name: 'secrets', files: { 'application.yml': IMPORT } },
  {
    title: 'files for the default profile',
    name: 'plain',
    profiles: 'default',
    files: { 'application.yml': IMPORT, 'application-default.yml': '' },
  },
];

export const REMOTE = [
  'app',
  'app-dev',
  'app-eu',
  'application',
  'application-dev',
  'yielding',
  'secrets-dev',
  'secrets,dev',
  'plain-default',
];
/** An application has these files only if its vector names them. */
const OPTIONAL_LOCAL = ['bootstrap', 'application-default'];
const LOCAL = ['application', 'application-dev', 'application-eu', ...OPTIONAL_LOCAL];
const SOURCES = ['overrides', ...REMOTE.map((name) => `remote-${name}`), ...LOCAL.map((name) => `local-${name}`)];

/** Each two sources share a key, so the values show their whole order. */
const keyOf = (one: string, other: string): string =>
  `rank.k${[one, other]
    .map((source) => SOURCES.indexOf(source))
    .sort()
    .join('x')}`;
export const KEYS = [...new Set(SOURCES.flatMap((one) => SOURCES.map((other) => keyOf(one, other))))];

export const marksOf = (source: string): Record<string, string> => ({
  ...Object.fromEntries(SOURCES.map((other) => [keyOf(source, other), source])),
  ...(source === 'remote-yielding' && { 'spring.cloud.config.override-none': 'true' }),
  // The server has no Vault behind it. This import makes it send a source whose name has `,dev`, as Vault's would.
  ...(source === 'remote-secrets-dev' && { 'spring.config.import[0]': 'secrets,dev.yml' }),
});

export const yamlOf = (values: object): string =>
  Object.entries(values)
    .map(([key, value]) => `${key}: ${value}\n`)
    .join('');

/** The sources that were read, from high to low. */
export function orderOf(valueOf: (key: string) => string | undefined): string[] {
  const winsOf = (source: string): number => KEYS.filter((key) => valueOf(key) === source).length;
  return SOURCES.filter(winsOf).sort((one, other) => winsOf(other) - winsOf(one));
}

/** The files and the variables of a vector's application. */
export function applicationOf({ name = 'app', profiles = 'dev', files = {}, environment }: RankVector, url: string) {
  const names = LOCAL.filter((each) => !OPTIONAL_LOCAL.includes(each) || `${each}.yml` in files);
  const texts = names.map((each) => [`${each}.yml`, yamlOf(marksOf(`local-${each}`)) + (files[`${each}.yml`] ?? '')]);
  const variables = Object.entries({ ...environment, SPRING_APPLICATION_NAME: name, SPRING_PROFILES_ACTIVE: profiles });
  const filled = (entries: string[][]) =>
    Object.fromEntries(entries.map(([key, text]) => [key!, text!.replace('<url>', url)]));
  return { files: filled(texts), environment: filled(variables) };
}

/** Spring's order, but for one difference on purpose: here the server's overrides always win over its files. */
export function withOverridesFirst(order: string[]): string[] {
  const others = order.filter((source) => source !== 'overrides');
  const firstRemote = others.findIndex((source) => source.startsWith('remote'));
  return others.toSpliced(Math.min(firstRemote, order.indexOf('overrides')), 0, 'overrides');
}

export async function ourOrder(vector: RankVector, url: string): Promise<string[]> {
  const { files, environment } = applicationOf(vector, url);
  setEnvironment(environment);
  const { context } = await startWith(files, { importers: [configServer()] });
  return orderOf((key) => context.property(key));
}

export const RECORDED_RANKS = new URL('recorded-ranks.json', import.meta.url);

/** By title: the names in the real server's reply, and the order of the real client. Both are from high to low. */
export const readRanks = () =>
  JSON.parse(readFileSync(RECORDED_RANKS, 'utf8')) as Record<string, { reply: string[]; order: string[] }>;
