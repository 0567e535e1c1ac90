import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import ts from 'typescript';
import { clientSchema } from '../../libs/feign/src/client/client-settings.js';
import { globalSchema } from '../../libs/feign/src/config/global-settings.js';
import { registrationSettings } from '../../libs/feign/src/config/registration-settings.js';
import { section } from '../../libs/feign/src/settings/kinds.js';
import { describeSection, describeSettings } from '../../scripts/setting-docs.js';
import { settingsReference } from '../../scripts/settings-reference.js';
import { exportedByBuild } from '../support/built-exports.js';

interface Description {
  text: string;
  documentedDefault?: string;
  builtInDefault?: string | number | boolean | (string | number)[];
  children: Record<string, Description>;
}

const manifest = JSON.parse(readFileSync('package.json', 'utf8')) as { exports: Record<string, { import?: string }> };
const entryFiles = Object.values(manifest.exports).flatMap((entry) => entry.import ?? []);
const declarationsOf = (file: string): string => resolve(file.replace(/\.js$/, '.d.ts'));

// These are the built declaration files, which are what a user's editor reads.
const program = ts.createProgram(entryFiles.map(declarationsOf), { strict: true, module: ts.ModuleKind.NodeNext });
const checker = program.getTypeChecker();

function exportsOf(file: string): Map<string, ts.Symbol> {
  const module = checker.getSymbolAtLocation(program.getSourceFile(declarationsOf(file))!)!;
  return new Map(checker.getExportsOfModule(module).map((symbol) => [symbol.name, checker.getAliasedSymbol(symbol)]));
}

function typeNamed(entry: string, name: string): ts.Type {
  return checker.getDeclaredTypeOfSymbol(exportsOf(`dist/esm/${entry}.js`).get(name)!);
}

function flatten(descriptions: object, prefix = ''): [string, Description][] {
  return Object.entries(descriptions as Record<string, Description>).flatMap(([name, description]) => [
    [prefix + name, description],
    ...flatten(description.children, `${prefix}${name}.`),
  ]);
}

describe('in an editor', () => {
  const inCode = [
    ...flatten(describeSection(checker, clientSchema.root, typeNamed('index', 'ClientSettings'))),
    ...flatten(describeSection(checker, section(registrationSettings), typeNamed('cloud', 'RegistrationOptions'))),
  ];

  it('every setting has hover text in code', () => {
    expect(inCode.map(([name]) => name)).toEqual(
      expect.arrayContaining(['auth.oauth2.tls.ca', 'methods.retry.period']),
    );
    expect(inCode.filter(([, { text }]) => text === '').map(([name]) => name)).toEqual([]);
  });

  it('the hover text has the default that applies', () => {
    const wrong = inCode.filter(([, { builtInDefault, documentedDefault }]) => {
      if (builtInDefault === undefined) return false;
      const actual = [builtInDefault].flat().join(', ');
      // A media range would end the comment, so the text describes such a default in words.
      return !/\*\/|\/\*/.test(actual) && documentedDefault !== actual;
    });
    expect(wrong.map(([name]) => name)).toEqual([]);
  });

  it('every setting has hover text in a file', () => {
    const withoutText: string[] = [];
    function visit(schema: unknown, path: string): void {
      if (typeof schema !== 'object' || schema === null) return;
      const { properties = {}, additionalProperties, anyOf = [] } = schema as Record<string, object | undefined>;
      for (const [name, child] of Object.entries(properties as Record<string, object>)) {
        if (!('description' in child && child.description)) withoutText.push(path + name);
        visit(child, `${path}${name}.`);
      }
      for (const other of [additionalProperties, ...(anyOf as object[])]) visit(other, path);
    }
    const { definitions } = JSON.parse(readFileSync('dist/schema.json', 'utf8')) as Record<
      string,
      Record<string, object>
    >;
    visit(definitions!.blocks, '');
    visit(definitions!.feign, 'feign.');
    // These two only hold the blocks.
    expect(withoutText).toEqual(['feign.client', 'feign.client.config']);
  });

  it('each section of the settings has a named type', () => {
    const named = [...exportsOf('dist/esm/index.js')].filter(([name]) => name.endsWith('Settings'));
    const keysOfNamed = named.map(([, symbol]) => {
      const properties = checker.getDeclaredTypeOfSymbol(symbol).getProperties();
      return properties.map(({ name }) => name).sort();
    });
    const sections = Object.values(clientSchema.root.facts.shape!)
      .map(({ facts }) => facts.shape)
      .filter((shape) => shape !== undefined);
    expect(sections.length).toBeGreaterThan(10);
    for (const shape of sections) expect(keysOfNamed).toContainEqual(Object.keys(shape).sort());
  });

  // An example stands on one line in backticks, since TypeScript would take a bare decorator for the next tag.
  it.each([
    ['index', 'FeignClient'],
    ['index', 'MethodSettings'],
    ['index', 'Serves'],
    ['index', 'Returns'],
    ['index', 'FullResponse'],
    ['index', 'Stream'],
    ['index', 'Part'],
    ['index', 'Field'],
    ['index', 'Cookie'],
    ['index', 'BaseUrl'],
    ['index', 'CallOptions'],
    ['index', 'Url'],
    ['index', 'Format'],
    ['index', 'Paged'],
    ['index', 'Throws'],
    ['index', 'AsObservable'],
    ['openfeign', 'RequestLine'],
    ['spring', 'RequestMapping'],
    ['spring', 'GetMapping'],
    ['spring', 'PostMapping'],
    ['graphql', 'GraphqlQuery'],
    ['soap', 'SoapOperation'],
  ])('the decorator of %s named %s has an example', (entry, name) => {
    const tags = exportsOf(`dist/esm/${entry}.js`).get(name)!.getJsDocTags(checker);
    const example = tags.find((tag) => tag.name === 'example');
    expect(ts.displayPartsToString(example?.text)).toContain(`@${name}(`);
  });
});

it.each(entryFiles)('each value that %s declares exists at run time', async (file) => {
  const values = [...exportsOf(file)].filter(([, symbol]) => symbol.flags & ts.SymbolFlags.Value);
  const declared = values.map(([name]) => name).sort();
  expect(await exportedByBuild(file)).toEqual({ esm: declared, cjs: declared });
});

it('docs/settings.md says what the TSDoc says. Run npm run docs:settings if it does not', () => {
  const descriptions = describeSettings({ clientSchema, globalSchema });
  expect(readFileSync('docs/settings.md', 'utf8')).toBe(settingsReference(descriptions));
}, 120_000);
