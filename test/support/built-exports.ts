import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** The names of the values that an entry point of the built package exports, as ESM and as CommonJS. */
export async function exportedByBuild(esmFile: string): Promise<unknown> {
  const program = `
    const namesOf = (module) => Object.keys(module).filter((name) => module[name] !== undefined).sort();
    import('./${esmFile}').then((esm) => {
      const cjs = require('./${esmFile.replace('/esm/', '/cjs/')}');
      console.log(JSON.stringify({ esm: namesOf(esm), cjs: namesOf(cjs) }));
    });`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=commonjs', '--eval', program]);
  return JSON.parse(stdout);
}
