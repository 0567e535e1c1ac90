import js from '@eslint/js';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import typescript from 'typescript-eslint';

/** A folder may import from the layers before its own, never from those after it. */
const layers = [
  ['text', 'async', 'collections'],
  ['http'],
  ['contract'],
  ['settings'],
  ['call'],
  ['telemetry'],
  ['request'],
  ['codec'],
  ['transport'],
  ['discovery'],
  ['resilience', 'balancing', 'auth'],
  ['caching'],
  ['client'],
  ['sources'],
  ['config'],
  ['builder'],
  ['nest'],
  ['integrations'],
];

function importRule(folder, mayUseNest) {
  const later = layers.slice(layers.findIndex((layer) => layer.includes(folder)) + 1).flat();
  const patterns = [
    { regex: `^(\\.\\./)+(${[...later, 'index\\.js'].join('|')})(/|$)`, message: 'Imports point to earlier layers.' },
    { regex: '/(cli|openapi|types)/src/', message: 'The runtime never imports the command.' },
    ...(mayUseNest
      ? []
      : [{ regex: '^@nestjs/', message: 'Only nest/ and three of the integrations depend on Nest.' }]),
  ];
  return { 'no-restricted-imports': ['error', { patterns }] };
}

/** Each step has a statement of its own. */
const plainCode = {
  'no-nested-ternary': 'error',
  'no-multi-assign': 'error',
  'no-sequences': 'error',
  curly: ['error', 'multi-line'],
  'no-restricted-syntax': [
    'error',
    {
      selector:
        'AssignmentExpression[left.type="ArrayPattern"][right.type="ArrayExpression"], ' +
        'VariableDeclarator[id.type="ArrayPattern"][init.type="ArrayExpression"]',
      message: 'Assign each variable in a statement of its own.',
    },
    {
      selector: ':not(ExpressionStatement, ForStatement) > AssignmentExpression',
      message: 'Give the assignment a statement of its own.',
    },
    {
      selector:
        'ObjectExpression > SpreadElement > ObjectExpression, ArrayExpression > SpreadElement > ArrayExpression',
      message: 'List the items, in place of spreading a literal.',
    },
  ],
};

export default typescript.config(
  { ignores: ['dist', 'coverage', '.generated', '**/page.generated.ts'] },
  js.configs.recommended,
  {
    files: ['**/*.{js,cjs,mjs}'],
    languageOptions: { globals: { process: 'readonly', console: 'readonly', fetch: 'readonly' } },
  },
  {
    files: ['test/package/app/*.{js,cjs}'],
    languageOptions: { sourceType: 'commonjs' },
  },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      // An abort rejects with the signal's reason, and an error decoder with what it returns: any value.
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
    },
  },
  // These compile only in the projects that the package test makes.
  { files: ['test/package/{app,typed-app}/*.ts'], extends: [typescript.configs.disableTypeChecked] },
  {
    files: ['libs/**/*.ts'],
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createNodeResolver({ extensionAlias: { '.js': ['.ts', '.js'] } })],
    },
    rules: { 'import-x/no-cycle': ['error', { ignoreExternal: true }] },
  },
  {
    files: ['libs/**/*.ts'],
    rules: plainCode,
  },
  layers.flat().map((folder) => ({
    files: [`libs/feign/src/${folder}/**/*.ts`],
    ignores: ['**/*.spec.ts'],
    rules: importRule(folder, folder === 'nest'),
  })),
  { files: ['libs/feign/src/integrations/{testing,cloud,dashboard}/*.ts'], rules: importRule('integrations', true) },
  { files: ['libs/feign/src/contract/nest-routes.ts'], rules: importRule('contract', true) },
);
