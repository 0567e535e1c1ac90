import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

for (const folder of ['dist/esm', 'dist/cjs', 'dist/cli']) rmSync(folder, { recursive: true, force: true });
for (const project of ['feign/tsconfig.lib', 'feign/tsconfig.cjs', 'openapi/tsconfig.lib']) {
  execFileSync(process.execPath, [tsc, '-p', `libs/${project}.json`], { stdio: 'inherit' });
}
chmodSync('dist/cli/main.js', 0o755);
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

// tsc wraps these in a callback, where a bundler no longer sees the `try` that makes them optional.
const withPeers = 'dist/cjs/codec/result-check.js';
const wrapped = /await Promise\.resolve\(\)\.then\(\(\) => __importStar\((require\('class-\w+'\))\)\)/g;
writeFileSync(withPeers, readFileSync(withPeers, 'utf8').replace(wrapped, '$1'));

const { configJsonSchema } = await import('../dist/esm/config/json-schema.js');
writeFileSync('dist/schema.json', JSON.stringify(configJsonSchema(), null, 2) + '\n');
