import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

for (const folder of ['dist/esm', 'dist/cjs']) rmSync(folder, { recursive: true, force: true });
for (const project of ['lib', 'cjs']) {
  execFileSync(process.execPath, [tsc, '-p', `libs/feign/tsconfig.${project}.json`], { stdio: 'inherit' });
}
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

const { configJsonSchema } = await import('../dist/esm/config/json-schema.js');
writeFileSync('dist/schema.json', JSON.stringify(configJsonSchema(), null, 2) + '\n');
