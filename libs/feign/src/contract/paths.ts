import { joinPaths } from '../http/endpoint.js';

/**
 * Matches a template up to its query, which starts with `?` or `{?`. Any other `?` within braces belongs to a pattern
 * or a placeholder, as in `{id:\d?}`.
 */
const BEFORE_QUERY = /^(?:[^?{]|\{(?!\?)(?:[^{}]|\{[^{}]*\})*\})*/;

function splitTemplate(template: string): { path: string; query: string } {
  const path = BEFORE_QUERY.exec(template)![0];
  const rest = template.slice(path.length);
  const hasQuery = rest.startsWith('?') || rest.startsWith('{?');
  return hasQuery ? { path, query: rest } : { path: template, query: '' };
}

/**
 * Joins the paths of two URI templates with one slash, and then their queries: `a?x=1` and `b?y=2` give `a/b?x=1&y=2`.
 */
export function joinTemplates(leftTemplate: string, rightTemplate: string): string {
  if (leftTemplate === '') return rightTemplate;

  const left = splitTemplate(leftTemplate);
  const right = splitTemplate(rightTemplate);

  // The expressions `{/id}` and `{;id}` write their own separator.
  const hasOwnSeparator = right.path.startsWith('{/') || right.path.startsWith('{;');
  const needsSlash = left.path !== '' && !hasOwnSeparator;
  const path = needsSlash ? joinPaths(left.path, right.path) : left.path + right.path;

  if (left.query === '') return path + right.query;
  // The second query continues the first: `?y=2` becomes `&y=2`, and `{?y}` becomes `{&y}`.
  return path + left.query + right.query.replace('?', '&');
}
