import { readdirSync, readFileSync } from 'node:fs';

export const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/**
 * The fenced examples of a page in one language. A first line such as `// users.client.ts` names an example's file.
 * @param {string} page
 * @param {string} language
 * @returns {{ file: string, code: string }[]}
 */
export function examplesOf(page, language) {
  const text = readFileSync(page, 'utf8');
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, 'gms'))].map(({ 1: code, index }) => {
    const line = text.slice(0, index).split('\n').length;
    const [, file = `${page.replace(/\W/g, '-')}-${line}.${language}`] = /^(?:\/\/|#) (\S+\.\w+)\n/.exec(code) ?? [];
    return { file, code };
  });
}
