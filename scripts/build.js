import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';
import { buildPage } from './build-page.js';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

await buildPage();
for (const folder of ['dist/esm', 'dist/cjs', 'dist/cli']) rmSync(folder, { recursive: true, force: true });
for (const project of ['feign/tsconfig.lib', 'feign/tsconfig.cjs', 'openapi/tsconfig.lib']) {
  execFileSync(process.execPath, [tsc, '-p', `libs/${project}.json`], { stdio: 'inherit' });
}
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

// tsc wraps these in a callback, where a bundler no longer sees the `try` that makes them optional.
const withPeers = 'dist/cjs/codec/result-check.js';
const wrapped = /await Promise\.resolve\(\)\.then\(\(\) => __importStar\((require\('class-\w+'\))\)\)/g;
writeFileSync(withPeers, readFileSync(withPeers, 'utf8').replace(wrapped, '$1'));

const { configJsonSchema } = await import('../dist/esm/config/json-schema.js');

// Node takes far longer to load many small ES modules than a few large ones.
const isScript = (file) => file.endsWith('.js');
const entries = readdirSync('dist/esm')
  .filter(isScript)
  .map((file) => `dist/esm/${file}`);
const options = { bundle: true, splitting: true, format: 'esm', platform: 'node', packages: 'external', write: false };
const bundle = (entryPoints, outdir) =>
  build({ ...options, entryPoints, outdir, chunkNames: 'chunks/[name]-[hash]', tsconfigRaw: {} });
const bundles = [await bundle(entries, 'dist/esm'), await bundle(['dist/cli/main.js'], 'dist/cli')];
const outputFiles = bundles.flatMap((each) => each.outputFiles);
for (const file of readdirSync('dist/esm', { recursive: true }).filter(isScript)) rmSync(`dist/esm/${file}`);
rmSync('dist/cli', { recursive: true });
for (const folder of ['esm', 'cli']) mkdirSync(`dist/${folder}/chunks`, { recursive: true });
// esbuild renames a class that names itself. Its `keepNames` would mend that at a cost for every closure.
const renamed = /\b(\w+) = class (?:_\1|\1\d) (?:extends \w+ )?\{/g;
for (const { path, text } of outputFiles) writeFileSync(path, text.replace(renamed, '$& static name = "$1";'));
chmodSync('dist/cli/main.js', 0o755);
writeFileSync('dist/schema.json', JSON.stringify(configJsonSchema(), null, 2) + '\n');
