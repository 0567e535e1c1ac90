// Makes the bundles smaller, since the installed package has a limit on its size.
import { transform } from 'esbuild';
import ts from 'typescript';

/** Matches a TSDoc or `//` comment on lines of its own. It spares the `// dist/esm/http/headers.js` that starts a module. */
const COMMENT = /^ *(\/\*\*((?!\*\/)[^])*\*\/|\/\/(?! \S+\.js$).*)\n/gm;
/** Matches the spaces that start a line. esbuild writes two for each level. */
const INDENTATION = /^( {2})+/gm;

function findTemplateLiterals(code) {
  const file = ts.createSourceFile('bundle.js', code, ts.ScriptTarget.Latest);
  const ranges = [];
  function visit(node) {
    if (ts.isTemplateLiteral(node)) ranges.push({ start: node.getStart(file), end: node.end });
    else node.forEachChild(visit);
  }

  visit(file);
  return ranges;
}

/** A line inside a template literal may look like a comment or like indentation, but it is data. */
function replaceOutsideTemplates(code, pattern, replacementOf) {
  const templates = findTemplateLiterals(code);
  return code.replace(pattern, (match, ...rest) => {
    const offset = rest.at(-2);
    const isInTemplate = templates.some(({ start, end }) => start < offset && offset < end);
    return isInTemplate ? match : replacementOf(match);
  });
}

/**
 * For the library, whose lines users see in stack traces and debuggers. Each statement keeps its line and its names.
 * Licence comments stay, and so do the hints for bundlers.
 */
export function compact({ path, text }) {
  const withoutComments = replaceOutsideTemplates(text, COMMENT, () => '');
  const withTabs = replaceOutsideTemplates(withoutComments, INDENTATION, (spaces) => '\t'.repeat(spaces.length / 2));
  return { path, text: withTabs };
}

/** For the command, whose code no user's stack trace or bundler goes through. */
export async function minify({ path, text }) {
  const { code } = await transform(text, { format: 'esm', minify: true, keepNames: true, lineLimit: 200 });
  return { path, text: code };
}
