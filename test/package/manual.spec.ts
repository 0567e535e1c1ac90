import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { Get, Post, Put } from '@nestjs/common';
import { Ajv } from 'ajv';
import { FeignClient, remote } from 'nestjs-feign';
import { FeignRegistrationModule } from 'nestjs-feign/cloud';
import { FeignTestingModule } from 'nestjs-feign/testing';
import { parseAllDocuments } from 'yaml';
import { clientSchema } from '../../libs/feign/src/client/client-settings.js';
import { globalSchema } from '../../libs/feign/src/config/global-settings.js';
import { configJsonSchema } from '../../libs/feign/src/config/json-schema.js';
import type { Kind } from '../../libs/feign/src/settings/kinds.js';
import { parseDuration, parseSize } from '../../libs/feign/src/text/units.js';
import { Api } from '../support/api.js';
import { setEnvironment } from '../support/apps.js';
import { examplesOf, PAGES } from '../support/manual.js';
import { Orders, startWith } from '../support/settings.js';

const examples = (language: string) => PAGES.flatMap((page) => examplesOf(page, language));
const validate = new Ajv({ strict: false }).compile(configJsonSchema());

function schemaErrors(text: string): unknown[] {
  return parseAllDocuments(text).flatMap((document) => (validate(document.toJS()) ? [] : validate.errors!));
}

/** With the methods that the manual's settings name. */
@FeignClient('users')
class Users {
  @Get('find')
  find(): Promise<unknown> {
    return remote();
  }

  @Get('list')
  list(): Promise<unknown> {
    return remote();
  }

  @Post('create')
  create(): Promise<unknown> {
    return remote();
  }

  @Post('search')
  search(): Promise<unknown> {
    return remote();
  }

  @Put('update')
  update(): Promise<unknown> {
    return remote();
  }
}

@FeignClient('inventory')
class Inventory extends Api {}

@FeignClient('webhooks')
class Webhooks extends Api {}

describe('the manual', () => {
  it.each(examples('yaml'))('has a YAML example that starts, and fits the JSON Schema: $file', async ({ code }) => {
    const components = { TenantInterceptor: { apply: () => undefined } };
    const defaultConfiguration = { loadBalancer: { discovery: { instances: () => [] } } };
    for (const [, name] of code.matchAll(/\$\{(\w+)}/g)) setEnvironment({ [name!]: 'value' });
    const { log } = await startWith(
      { 'application.yml': code },
      {
        clients: [
          Users,
          Orders,
          ...(code.includes('inventory:') ? [Inventory] : []),
          ...(code.includes('.webhooks.') ? [Webhooks] : []),
        ],
        components,
        imports: code.includes('registration') ? [FeignRegistrationModule.register(), FeignTestingModule] : [],
        importers: ['configserver', 'nacos'].map((prefix) => ({ prefix, load: () => [] })),
        defaultConfiguration,
      },
    );
    expect(log.warnings).toEqual([]);
    expect(schemaErrors(code)).toEqual([]);
  });

  it.each(PAGES)('has no broken link in %s', (page) => {
    const anchorsOf = (file: string): string[] =>
      [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title!
          .toLowerCase()
          .replace(/]\(.*?\)|[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const links = [...readFileSync(page, 'utf8').matchAll(/]\(([^)#:]*)(?:#([^)]*))?\)/g)];
    const broken = links.filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(target) || (!!anchor && !anchorsOf(target).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});

describe('the settings reference', () => {
  const rows = [...readFileSync('docs/settings.md', 'utf8').matchAll(/^\| `([\w.-]+)` \|(.*?)\|/gm)];

  function namesIn(node: Kind, prefix: string): string[] {
    const children = Object.entries(node.facts.shape ?? {});
    // The keys of a `tls` section have their rows once.
    return children.length === 0 || prefix.endsWith('.tls.')
      ? [prefix.slice(0, -1)]
      : children.flatMap(([name, child]) => namesIn(child, `${prefix}${name}.`));
  }

  it('has a row for each setting of the schema, and no other', () => {
    const names = [...namesIn(clientSchema.root, ''), ...namesIn(globalSchema, 'feign.')];
    expect(rows.map(([, name]) => name).sort()).toEqual(names.sort());
  });

  it('gives the defaults that a client has', async () => {
    const { settings } = (await startWith({})).context.describe('users');
    const builtIn = Object.entries(settings).filter(([, { source }]) => source === 'built-in');
    const documented = builtIn.map(([name, { value }]) => {
      const text = rows
        .find((row) => row[1] === name)![2]!
        .replaceAll('`', '')
        .trim();
      return [name, typeof value === 'number' ? String(parseDuration(text) || parseSize(text)) : text];
    });
    expect(documented).toEqual(builtIn.map(([name, { value }]) => [name, [value].flat().join(', ')]));
  });
});

describe('the JSON Schema', () => {
  const block = (text: string): string => `feign: { client: { config: { users: { ${text} } } } }`;

  it.each([
    'read-timeout: 2s',
    'readTimeout: 5',
    'logger-level: FULL',
    'retry.max-attempts: 2',
    'decode404: "${A}"',
    'retry: ',
  ])('accepts %s', (text) => expect(schemaErrors(block(text))).toEqual([]));

  it.each([
    'read-timout: 2s',
    'read-timeout: soon',
    'logger-level: loud',
    'methods: { find: { retry: { tries: 2 } } }',
  ])('marks %s', (text) => expect(schemaErrors(block(text))).not.toEqual([]));
});
