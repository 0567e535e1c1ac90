// Runs a @Typed client in projects that `nest new` has made, under each builder and test runner, and with the plug-in.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { examplesOf } from '../support/manual.js';
import { attempt, install, installNode, local, root, run, serve, tarball } from './packed.js';

const EXAMPLE = 'test/package/typed-app';
const NEST = 'node_modules/@nestjs/cli/bin/nest.js';
const TYPES_FILE = 'src/orders.client.feign.ts';
const BUILDERS = ['tsc', 'swc', 'rspack'];
const WATCH_TIMEOUT_MS = 120_000;
const POLL_INTERVAL_MS = 100;

const ORDER = `{
  "id": 9007199254740993, "placedAt": "2026-01-02T03:04:05Z", "shippedAt": "2026-01-03", "source": {}, "total": { "cents": 1250 }
}`;
const RESPONSES = new Map([
  ['/order', { type: 'application/json', body: ORDER }],
  ['/is-open', { type: 'text/html', body: 'false' }],
  ['/receipt', { type: 'application/json', body: '{ "issuedAt": "2025-06-01T00:00:00Z" }' }],
]);

const REPORT =
  "{ id: 9007199254740993n, placedAt: 2026-01-02T03:04:05.000Z, shippedAt: '2026-01-03', " +
  "isOpen: false, total: '12.50', isAmount: true, isClient: true, year: 2025 }";
/** The report once `shippedAt` is declared as a `Date`. */
const REPORT_AFTER_EDIT = REPORT.replace("'2026-01-03'", '2026-01-03T00:00:00.000Z');

const read = (folder, file) => readFileSync(join(folder, file), 'utf8');
const edit = (folder, file, change) => writeFileSync(join(folder, file), change(read(folder, file)));

function declareShippedAt(folder, type) {
  edit(folder, 'src/order.ts', (code) => code.replace(/shippedAt: \w+/, `shippedAt: ${type}`));
}

/** Makes a project with the example in place of its sources, and adds `@Typed` by the command. Returns its folder. */
async function createProject(type, packages) {
  const skipped = ['--skip-install', '--skip-git', '--skip-skills', '--no-observe', '--no-interactive'];
  await run(root, 'node', resolve(NEST), 'new', `typed-${type}`, '--type', type, ...skipped);
  const folder = join(root, `typed-${type}`);

  rmSync(join(folder, 'test'), { recursive: true });
  for (const file of readdirSync(join(folder, 'src'))) rmSync(join(folder, 'src', file));
  for (const file of readdirSync(EXAMPLE)) {
    const code = read(EXAMPLE, file);
    // Under its final name, our own Jest would take the example's test for one of ours.
    const name = file.replace('.test.', '.spec.');
    writeFileSync(join(folder, 'src', name), type === 'esm' ? code : code.replaceAll(".js'", "'"));
  }

  await install(folder, tarball, ...packages);
  await run(folder, ...local('prettier', '--write', 'src'));
  await run(folder, ...local('nestjs-feign', 'types', '--add', 'src/orders.client.ts'));
  return folder;
}

async function tryLinters(folder) {
  assert.match(read(folder, TYPES_FILE), /^import .{80,}$/m, 'The example has lost its long import');
  await run(folder, ...local('oxlint', '--type-aware', '--deny-warnings', 'src'));
  await run(folder, ...local('prettier', '--check', 'src'));
}

async function assertReports(folder, ...command) {
  assert.equal((await run(folder, ...command)).trim(), REPORT);
}

async function tryBuilders(folder) {
  for (const builder of BUILDERS) {
    await run(folder, 'node', NEST, 'build', '--builder', builder);
    await assertReports(folder, 'node', 'dist/main.js');
  }
}

async function tryBundleCommand(folder) {
  const { code } = examplesOf('docs/deployment.md', 'sh').find((example) => example.code.includes('esbuild'));
  await run(folder, 'bash', '-e', '-c', code);
  await assertReports(folder, 'node', 'bundle/main.mjs');
}

/** Under SWC and rspack, Nest runs plug-ins only while it checks types. */
function withPlugin(builder) {
  return builder === 'tsc' ? [] : ['--builder', builder, '--type-check'];
}

async function tryStaleBuilds(folder) {
  const readSources = () => readdirSync(join(folder, 'src')).map((file) => read(folder, `src/${file}`));
  declareShippedAt(folder, 'Date');
  const sources = readSources();

  for (const builder of BUILDERS) {
    const { code, stderr } = await attempt(folder, 'node', NEST, 'build', ...withPlugin(builder));
    assert.equal(code, 1);
    assert(stderr.includes(`${TYPES_FILE} is stale. Run \`npx nestjs-feign types\`.`), stderr);
    assert.deepEqual(readSources(), sources);
    assert(!existsSync(join(folder, 'dist/main.js')));
  }

  // Without --type-check, the stale file goes unnoticed.
  await run(folder, 'node', NEST, 'build', '--builder', 'swc');
  declareShippedAt(folder, 'string');
}

async function tryWatching(folder, builder) {
  const args = [NEST, 'start', '--watch', ...withPlugin(builder)];
  console.log(`> node ${args.join(' ')}`);
  // It gets a process group of its own, so that the application and the type checker end with it.
  const nest = spawn('node', args, { cwd: folder, env: { ...process.env, KEEP_RUNNING: 'true' }, detached: true });
  const closed = once(nest, 'close');
  let output = '';
  for (const stream of [nest.stdout, nest.stderr]) stream.on('data', (chunk) => (output += chunk));

  async function untilPrinted(text) {
    const deadline = Date.now() + WATCH_TIMEOUT_MS;
    while (!output.includes(text)) {
      assert(Date.now() < deadline && nest.exitCode === null, `${text} is missing from:\n${output}`);
      await setTimeout(POLL_INTERVAL_MS);
    }
  }

  try {
    await untilPrinted(REPORT);
    // The type checker of SWC and rspack starts beside the application, and may be ready later.
    if (builder !== 'tsc') await untilPrinted('Found 0 issues');
    declareShippedAt(folder, 'Date');
    await untilPrinted(REPORT_AFTER_EDIT);

    output = '';
    declareShippedAt(folder, 'string');
    await untilPrinted(REPORT);
  } finally {
    if (nest.exitCode === null) process.kill(-nest.pid, 'SIGKILL');
    await closed;
  }
}

async function tryPlugin(folder) {
  edit(folder, 'nest-cli.json', (text) => text.replace('"deleteOutDir"', '"plugins": ["nestjs-feign"], $&'));
  await run(folder, 'node', NEST, 'build');
  await assertReports(folder, 'node', 'dist/main.js');
  await tryStaleBuilds(folder);

  for (const builder of BUILDERS) {
    await tryWatching(folder, builder);
    assert.equal(existsSync(join(folder, 'src/metadata.ts')), builder !== 'tsc');
    rmSync(join(folder, 'src/metadata.ts'), { force: true });
  }
}

export async function tryTypedApp() {
  process.env.EXPECTED_REPORT = REPORT;
  process.env.ORDERS_URL = await serve((request, response) => {
    const { type, body } = RESPONSES.get(request.url);
    response.writeHead(200, { 'Content-Type': type }).end(body);
  });

  const esm = await createProject('esm', [
    '@swc/cli',
    '@swc/core',
    '@rspack/core@1',
    'webpack-node-externals',
    'tsx',
    'esbuild',
  ]);
  await tryLinters(esm);
  await tryBuilders(esm);
  await tryBundleCommand(esm);
  await assertReports(esm, ...local('tsx', 'src/main.ts'));
  await run(esm, 'npm', 'test');
  await tryPlugin(esm);

  // Nest 12 is ESM, which Jest can `require` only from Node 24 on.
  const commonJs = await createProject('cjs', []);
  await run(commonJs, await installNode(24), '--experimental-vm-modules', 'node_modules/jest/bin/jest.js');
}
