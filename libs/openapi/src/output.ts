import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { MARK } from './printing/source-file.js';
import { Refusal } from './refusal.js';

/** Git may have changed the line ends. */
const contentOf = (path: string): string => readFileSync(path, 'utf8').replaceAll('\r\n', '\n');
const isOurs = (path: string): boolean =>
  statSync(path).isFile() && contentOf(path).startsWith(MARK.slice(0, MARK.indexOf('.')));

const TOKEN = /\/\/.*|\/\*[^]*?\*\/|(['"])((?:\\.|(?!\1)[^\\\n])*)\1(?=(\??:)?)|\)\[]|[\w$]+|\S/g;

/** The words of generated code, without all that a formatter such as Prettier chooses. */
function tokensOf(code: string): string[] {
  const tokens: string[] = [];
  for (const [token, quote, text, isKey] of code.matchAll(TOKEN)) {
    const isLeadingBar = token === '|' && /^[=:<(,[]$/.test(tokens.at(-1) ?? '');
    if (quote)
      tokens.push(
        (isKey ? '' : "'") + text!.replace(/\\(.)/g, (all, mark: string) => (/['"]/.test(mark) ? mark : all)),
      );
    else if (!isLeadingBar) tokens.push(token.replace(/\s+/g, ' '));
  }
  return tokens.filter((token) => !/^[,;()]$/.test(token));
}

const isSameCode = (left: string, right: string): boolean =>
  left === right || tokensOf(left).join('\n') === tokensOf(right).join('\n');

/** ESM needs `.js` on a relative import, and Jest cannot resolve that in a CommonJS project. */
export function importExtension(folder: string): string {
  const manifest = join(folder, 'package.json');
  if (existsSync(manifest)) return /"type"\s*:\s*"module"/.test(contentOf(manifest)) ? '.js' : '';
  const parent = dirname(resolve(folder));
  return parent === resolve(folder) ? '.js' : importExtension(parent);
}

export interface Changes {
  readonly written: readonly string[];
  readonly removed: readonly string[];
}

/** What would bring a folder up to date. Refuses to touch a file that was not generated. */
export function changesFor(folder: string, files: ReadonlyMap<string, string>): Changes {
  if (existsSync(folder) && !statSync(folder).isDirectory()) throw new Refusal(`${folder} is not a folder`);
  const present = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('.ts')) : [];
  const foreign = [...files.keys()].map((name) => join(folder, name)).find((path) => existsSync(path) && !isOurs(path));
  if (foreign)
    throw new Refusal(`${foreign} was not generated, so it is not overwritten. Move it, or choose another --out`);
  return {
    written: [...files]
      .filter(([name, text]) => !present.includes(name) || !isSameCode(contentOf(join(folder, name)), text))
      .map(([name]) => name),
    removed: present.filter((name) => !files.has(name) && isOurs(join(folder, name))),
  };
}

export function applyChanges(folder: string, files: ReadonlyMap<string, string>, { written, removed }: Changes): void {
  mkdirSync(folder, { recursive: true });
  for (const name of written) writeFileSync(join(folder, name), files.get(name)!);
  for (const name of removed) rmSync(join(folder, name));
}
