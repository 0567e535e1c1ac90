import { readdirSync, readFileSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import { build, transform } from 'esbuild';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

/** What a user's project has installed. Of any other package, the part that we use goes into the bundle. */
const EXTERNAL = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

/** esbuild renames a class that names itself. Its `keepNames` would mend that at a cost for every closure. */
const RENAMED = /\b(\w+) = (?:\1_1 = )?class (?:_\1|\1\d) (?:extends \w+ )?\{/g;

/** These may be imported before an instrumentation has started, so they must not load the HTTP libraries. */
const STANDING_ALONE = /(opentelemetry|prometheus)\/index\.js$/;

/**
 * esbuild makes a chunk for each set of entry points that share a module, which would be dozens. If each entry point
 * imports the whole core, the core stays in one.
 */
function keepingTogether(core, entryPoints) {
  const joined = new Set(entryPoints.filter((file) => !STANDING_ALONE.test(file)).map((file) => resolve(file)));
  function setup(builder) {
    builder.onResolve({ filter: /^\./ }, ({ kind, resolveDir, path }) => {
      if (kind === 'dynamic-import') joined.add(resolve(resolveDir, path));
    });
    builder.onLoad({ filter: /\.js$/ }, ({ path }) => {
      if (!joined.has(path) || path === resolve(core)) return undefined;
      return { contents: `import ${JSON.stringify(resolve(core))};\n${readFileSync(path, 'utf8')}` };
    });
  }
  return { name: 'keeping-together', setup };
}

/**
 * As ES modules, axios is some seventy files, and as CommonJS it is one. Node would search that one for its exports if
 * it were imported, or were exported again in one statement. So a chunk imports this small file beside it.
 */
export const AXIOS_LOADER = { name: 'axios.cjs', text: "const axios = require('axios');\nmodule.exports = axios;\n" };

const axiosByRequire = {
  name: 'axios-by-require',
  setup: (builder) =>
    builder.onResolve({ filter: /^axios$/ }, () => ({ path: `./${AXIOS_LOADER.name}`, external: true })),
};

/** Joins modules into a few files, since Node takes far longer to load many small ones. */
export async function bundleCode(entryPoints, outdir, core) {
  const { outputFiles, metafile } = await build({
    ...{ entryPoints, outdir, chunkNames: 'chunks/[name]-[hash]', write: false, metafile: true },
    ...{ bundle: true, splitting: true, format: 'esm', platform: 'node', external: EXTERNAL, tsconfigRaw: {} },
    plugins: core ? [axiosByRequire, keepingTogether(core, Object.values(entryPoints))] : [],
    // Its build for Node is CommonJS, of which nothing could be left out.
    alias: { yaml: './node_modules/yaml/browser/index.js' },
  });
  return {
    files: outputFiles.map(({ path, text }) => ({
      path: relative('.', path).replaceAll(sep, '/'),
      text: text.replace(RENAMED, '$& static name = "$1";'),
    })),
    packages: Object.keys(metafile.inputs).flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []),
  };
}

/** esbuild wraps these in a callback, where a user's bundler no longer sees the `try` that makes them optional. */
const OPTIONAL_PEER = /await Promise\.resolve\(\)\.then\(\(\) => __toESM\((require\("class-\w+"\))\)\)/g;

/** `scan` imports a file by its URL, which `require` does not take. */
const BY_URL = /require\(\(0, \w+\.pathToFileURL\)\((\w+)\)\.href\)/;

/** File by file, so that the entry points still share one copy of each module. */
export function toCommonJs(files) {
  const options = { format: 'cjs', platform: 'node', supported: { 'dynamic-import': false }, legalComments: 'none' };
  return Promise.all(
    files.map(async ({ path, text }) => {
      const { code } = await transform(text, options);
      return { path, text: `"use strict";\n${code.replace(OPTIONAL_PEER, '$1').replace(BY_URL, 'require($1)')}` };
    }),
  );
}

export function licencesOf(folders) {
  const sections = [...new Set(folders)].sort().map((folder) => {
    const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    return `${name} ${version}\n\n${readFileSync(`${folder}/${file}`, 'utf8').trim()}\n`;
  });
  return ['This package contains parts of the following packages.\n', ...sections].join(`\n${'-'.repeat(80)}\n\n`);
}
