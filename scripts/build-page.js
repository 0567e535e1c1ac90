import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const SOURCE = 'libs/dashboard/src';

async function bundled(file) {
  const options = { bundle: true, minify: true, charset: 'utf8', target: 'es2022', write: false };
  return (await build({ ...options, entryPoints: [`${SOURCE}/${file}`] })).outputFiles[0].text;
}

/** Joins the dashboard's files into one page, as a module, so that an application's bundler takes it along. */
export async function buildPage() {
  const [style, script] = [await bundled('page.css'), await bundled('main.ts')];
  const page = readFileSync(`${SOURCE}/page.html`, 'utf8')
    .replace('<style>', (tag) => tag + style)
    .replace('<script>', (tag) => tag + script);
  const hashOf = (text) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  const policy = [
    ...["default-src 'none'", `style-src ${hashOf(style)}`, `script-src ${hashOf(script)}`, "connect-src 'self'"],
    ...['img-src data:', "base-uri 'none'", "form-action 'none'", "frame-ancestors 'none'"],
  ];
  const constants = Object.entries({ PAGE: page, POLICY: policy.join('; ') });
  const lines = constants.map(([name, text]) => `export const ${name}: string = ${JSON.stringify(text)};\n`);
  writeFileSync('libs/feign/src/integrations/dashboard/page.generated.ts', lines.join(''));
}
