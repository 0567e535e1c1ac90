// Packs the library, and runs the README's example in each kind of application that users have.
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { examplesOf } from '../support/manual.js';
import { install, installNode, local, manifest, root, run, serve, tarball } from './packed.js';
import { tryTypedApp } from './typed-app.js';
import { tryTypeScriptReleases } from './typescript-releases.js';

const url = await serve((request, response) => {
  const found = /^\/(users|products)\/1$/.test(request.url);
  response.writeHead(found ? 200 : 500, { 'Content-Type': 'application/json' }).end('{ "id": "1", "name": "Ada" }');
});
Object.assign(process.env, { USERS_URL: url, PRODUCTS_URL: url });

const MOST_MEGABYTES = 12;
const GREETINGS = /^axios: Hello, Ada; Hello, Guest\nundici: Hello, Ada; Hello, Guest$/m;
/** No code imports these, so they have no types. Nest's command line loads the plug-in by its name. */
const UNTYPED_ENTRIES = ['schema.json', 'plugin'];

const megabytesIn = async (folder) => parseInt(await run(folder, 'du', '-sk', 'node_modules')) / 1024;

/** Installs and compiles the README's example, and makes real calls with it. Gives its folder. */
async function tryApp({ nest, type, extras = [], source = tarball, add = ['npm', 'install', '--no-audit'] }) {
  const folder = mkdtempSync(join(root, `${type}-`));
  const write = (file, content) => writeFileSync(join(folder, file), content);
  cpSync('test/package/app', join(folder, 'src'), { recursive: true });
  write('application.yml', examplesOf('README.md', 'yaml').find(({ code }) => code.includes('users:')).code);
  for (const { file, code } of examplesOf('README.md', 'ts')) {
    if (type === 'commonjs') write(`src/${file}`, code.replaceAll(".js'", "'"));
    else if (!file.endsWith('.spec.ts')) write(`src/${file}`, code);
  }
  const compilerOptions = {
    ...{ module: 'nodenext', target: 'es2023', strict: true, isolatedModules: true, rootDir: 'src', outDir: 'dist' },
    ...{ experimentalDecorators: true, emitDecoratorMetadata: true, types: ['*'], skipLibCheck: true },
  };
  write('tsconfig.json', JSON.stringify({ compilerOptions }));
  write('package.json', JSON.stringify({ private: true, type, jest: { preset: 'ts-jest', roots: ['src'] } }));

  const peers = [...['common', 'core', 'testing'].map((name) => `@nestjs/${name}@${nest}`), 'reflect-metadata', 'rxjs'];
  await run(folder, ...add, ...peers, 'typescript@~6.0', '@types/node@20', ...extras);
  const before = await megabytesIn(folder);
  await run(folder, ...add, source);
  const added = (await megabytesIn(folder)) - before;
  console.log(`The package adds ${added.toFixed(2)} MB.`);
  assert(added <= MOST_MEGABYTES);
  for (const optional of [...Object.keys(manifest.peerDependenciesMeta), 'zod']) {
    assert(!existsSync(join(folder, 'node_modules', optional)), `${optional} was installed`);
  }
  const cli = (...args) => run(folder, ...local('nestjs-feign', ...args));
  cpSync('test/openapi/shop.yaml', join(folder, 'shop.yaml'));
  assert.match(await cli('--help'), /nestjs-feign generate/);
  await cli('generate', 'shop.yaml', '--out', 'src/shop');
  await run(folder, 'npx', 'tsc', '--declaration');
  const checked = await cli('check', 'shop.yaml', 'dist/shop/index.js');
  assert.match(checked, /Methods checked: 11. Errors: 0/);
  // Their fields are known from the declaration files.
  assert.doesNotMatch(checked, /object parameters/);
  assert.match(await run(folder, 'node', 'src/main.cjs'), GREETINGS);
  return folder;
}

/** Commits the working tree to a repository of its own. */
async function gitUrl() {
  const repository = join(root, 'source.git');
  const author = ['-c', 'user.name=package test', '-c', 'user.email='];
  const git = (...args) => run('.', 'git', `--git-dir=${repository}`, '--work-tree=.', ...author, ...args);
  await run(root, 'git', 'init', '--bare', repository);
  await git('add', '--all');
  await git('commit', '--quiet', '--message', 'The working tree');
  return `git+${pathToFileURL(repository).href}`;
}

async function tryNodes(folder) {
  for (const major of [22, 24, 26]) {
    assert.match(await run(folder, await installNode(major), 'src/main.cjs'), GREETINGS);
  }
}

/** Only what Nest itself cannot bundle is left out. */
const NEST_OPTIONAL = ['@nestjs/microservices', '@nestjs/websockets', '@nestjs/platform-express'];
const NEST_PIPES = ['class-validator', 'class-transformer'];

async function tryToolchains(folder) {
  const greets = async (...command) => assert.match(await run(folder, ...command), GREETINGS);
  const write = (file, content) => writeFileSync(join(folder, file), content);
  await install(folder, 'esbuild', 'tsx', '@swc/core', '@swc/cli', 'webpack', '@rspack/core@1');

  const esbuild = ['npx', 'esbuild', '--bundle', '--platform=node', '--minify', '--log-level=error'];
  const externals = [...NEST_OPTIONAL, ...NEST_PIPES].map((name) => `--external:${name}`);
  await run(folder, ...esbuild, 'src/bundled.ts', '--outfile=out/esbuild.cjs', ...externals);
  await greets('node', 'out/esbuild.cjs');
  // With Nest left out, nothing of ours may need a flag.
  write('own.cjs', "require('nestjs-feign'); import('nestjs-feign');");
  await run(folder, ...esbuild, 'own.cjs', '--outfile=out/own.cjs', '--external:@nestjs/*');

  await greets('npx', 'tsx', 'src/bundled.ts');
  const parser = { syntax: 'typescript', decorators: true };
  write(
    '.swcrc',
    JSON.stringify({
      jsc: { parser, target: 'es2022', transform: { legacyDecorator: true, decoratorMetadata: true } },
      module: { type: 'es6' },
    }),
  );
  await run(folder, 'npx', 'swc', 'src', '--out-dir', 'out/swc', '--extensions', '.ts');
  await greets('node', 'out/swc/src/bundled.js');

  for (const [name, bundler] of [
    ['webpack', 'webpack'],
    ['rspack', '@rspack/core'],
  ]) {
    write(
      'bundle.cjs',
      `const nestOnly = ${JSON.stringify([...NEST_OPTIONAL, ...NEST_PIPES])};
      const externals = ({ context, request }, done) =>
        done(null, context.includes('@nestjs') && nestOnly.some((each) => request.startsWith(each)) ? 'commonjs ' + request : undefined);
      const output = { path: __dirname + '/out/${name}', filename: 'main.cjs', chunkFilename: '[id].cjs' };
      require('${bundler}')({ mode: 'production', target: 'node', entry: './dist/bundled.js', output, externals }, (error, stats) => {
        if (error || stats.hasErrors()) throw error ?? new Error(stats.toString('errors-only'));
      });`,
    );
    await run(folder, 'node', 'bundle.cjs');
    await greets('node', `out/${name}/main.cjs`);
  }
}

try {
  await run('.', 'npm', 'pack', '--pack-destination', root);
  await run('.', 'npx', 'publint', '--strict', tarball);
  await run('.', 'npx', 'attw', tarball, '--exclude-entrypoints', ...UNTYPED_ENTRIES);
  const modern = await tryApp({ nest: 12, type: 'module' });
  await tryNodes(modern);
  await tryToolchains(modern);
  await run(
    await tryApp({ nest: 11, type: 'commonjs', extras: ['jest@30', 'ts-jest@29', '@types/jest@30'] }),
    'npx',
    'jest',
  );
  await tryApp({ nest: 12, type: 'module', add: ['npx', '--yes', 'pnpm@10', 'add'] });
  await tryApp({ nest: 12, type: 'module', source: await gitUrl() });
  await tryTypedApp();
  await tryTypeScriptReleases();
  console.log('The package works as ESM and CommonJS, on each Node, in each toolchain, by pnpm and from git.');
} finally {
  rmSync(root, { recursive: true, force: true });
}
