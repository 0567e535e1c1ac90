import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { AXIOS_LOADER, bundleCode, licencesOf, toCommonJs } from './build-code.js';
import { compact, minify } from './build-compact.js';
import { buildPage } from './build-page.js';
import { bundleTypes } from './build-types.js';
import { describeSettings } from './setting-docs.js';
import { writeSettingsReference } from './settings-reference.js';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

function clean() {
  for (const folder of ['dist/esm', 'dist/cjs', 'dist/cli']) rmSync(folder, { recursive: true, force: true });
}

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

// tsc writes one file for each module. The bundles then take the place of those files.
await buildPage();
clean();
for (const project of ['feign', 'cli'])
  execFileSync(process.execPath, [tsc, '-p', `libs/${project}/tsconfig.lib.json`], { stdio: 'inherit' });
const { configJsonSchema } = await import('../dist/esm/config/json-schema.js');
const { clientSchema } = await import('../dist/esm/client/client-settings.js');
const { globalSchema } = await import('../dist/esm/config/global-settings.js');
const descriptions = describeSettings({ clientSchema, globalSchema });
const entries = { index: 'dist/esm/index.js' };
for (const name of readdirSync('dist/esm/integrations')) entries[name] = `dist/esm/integrations/${name}/index.js`;
const library = await bundleCode(entries, 'dist/esm', entries.index);
const command = await bundleCode(
  { main: 'dist/cli/cli/src/main.js', plugin: 'dist/cli/types/src/plugin.js' },
  'dist/cli',
);
const commandFiles = await Promise.all(command.files.map(minify));
const esmFiles = library.files.map(compact);
const commonJsFiles = (await toCommonJs(library.files)).map(compact);
const types = await bundleTypes(entries);
clean();

for (const { path, text } of [...esmFiles, ...commandFiles, ...types]) write(path, text);
for (const { path, text } of [...commonJsFiles, ...types]) write(path.replace('/esm/', '/cjs/'), text);
for (const folder of ['esm', 'cjs']) write(`dist/${folder}/chunks/${AXIOS_LOADER.name}`, AXIOS_LOADER.text);
write('dist/cjs/package.json', '{ "type": "commonjs" }\n');
chmodSync('dist/cli/main.js', 0o755);
write('dist/THIRD-PARTY-LICENSES.txt', licencesOf([...library.packages, ...command.packages]));
write('dist/schema.json', `${JSON.stringify(configJsonSchema(descriptions))}\n`);
if (process.argv.includes('--docs')) writeSettingsReference(descriptions);
