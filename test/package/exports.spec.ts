import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import ts from 'typescript';

const { exports: entries } = JSON.parse(readFileSync('package.json', 'utf8')) as { exports: Record<string, unknown> };
const modules = Object.keys(entries).filter((entry) => !entry.endsWith('.json') && entry !== './plugin');

// A name that is removed from the snapshot breaks users' programs.
it.each(modules)('exports a chosen list from %s', (entry) => {
  const file = `libs/feign/src/${entry === '.' ? 'index' : `integrations/${entry}/index`}.ts`;
  const { statements } = ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest);
  const names = statements.flatMap((statement) => {
    const isList =
      ts.isExportDeclaration(statement) && statement.exportClause && ts.isNamedExports(statement.exportClause);
    if (!isList) throw new Error(`${file} may hold nothing but lists of exports`);
    const { elements } = statement.exportClause;
    return elements.map(({ name, isTypeOnly }) =>
      isTypeOnly || statement.isTypeOnly ? `type ${name.text}` : name.text,
    );
  });
  expect(names.sort()).toMatchSnapshot();
});
