const NAME = String.raw`[A-Za-z_$][\w$]*`;

/** `${NAME:default}`, with braces nested up to three deep. */
const PLACEHOLDER = String.raw`\$\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}`;

/** Express 5's optional variable, `{/:id}` or `{.:ext}`. In `/{/:id}`, the needless first slash is matched too. */
const OPTIONAL_GROUP = String.raw`(?:/(?=\{/))?\{(?<groupPrefix>[/.]):(?<groupName>${NAME})\}`;

/** An expression that already has the syntax of a template, such as `{id}` or `{id:\d{3}}`. */
const TEMPLATE_EXPRESSION = String.raw`\{(?:[^{}]|\{[^{}]*\})*\}`;

/** A character after a backslash, as in `jobs\:batchGet`. */
const ESCAPE = String.raw`\\(?<escaped>.)`;

// Parentheses after a variable may hold a regular expression, as in `:id(\d+)`. But OData uses them as plain text, as
// in `:set(:key)`, `:set('a')` and `:fn(a=[1])`. These three lookaheads tell the two apart.
const HAS_REGEX_SYNTAX = String.raw`(?=[^)]*[\\[|+*])`;
const NO_QUOTE_OR_ASSIGNMENT_FIRST = String.raw`(?!['"]|\w+=)`;
const NO_VARIABLE_INSIDE = String.raw`(?![^)]*[:{][A-Za-z])`;
/** Text in which parentheses are escaped, or are balanced and not nested. */
const BALANCED_TEXT = String.raw`(?:\\.|[^\\()]|\((?:\\.|[^\\()])*\))+`;
const PATTERN = HAS_REGEX_SYNTAX + NO_QUOTE_OR_ASSIGNMENT_FIRST + NO_VARIABLE_INSIDE + BALANCED_TEXT;

/** `:id`, `:id(\d+)` or `:id?`, together with the `/` or `.` before it. */
const VARIABLE = String.raw`(?<prefix>^|[/.])?:(?<name>${NAME})(?:\((?<pattern>${PATTERN})\))?(?<optional>\?(?=/|$))?`;

/** Matches `(.*)` or `(.+)`, unless it follows a name. */
export const UNNAMED_WILDCARD = /(?<![\w$])\(\.[*+]\)/;

/** `*rest`, `*` or an unnamed wildcard. */
const WILDCARD = String.raw`(?<wildcard>\*(?<wildcardName>${NAME})?|${UNNAMED_WILDCARD.source})`;

/** Placeholders and template expressions are matched only so that nothing inside them is rewritten. */
const TOKEN = new RegExp([PLACEHOLDER, OPTIONAL_GROUP, TEMPLATE_EXPRESSION, ESCAPE, VARIABLE, WILDCARD].join('|'), 'g');

/** Rewrites a Nest path, in the syntax of Express 4 or 5, as a URI template: `users/:id` gives `users/{id}`. */
export function nestPathToTemplate(path: string): string {
  let template = '';
  let copiedUpTo = 0;
  for (const token of path.matchAll(TOKEN)) {
    template += path.slice(copiedUpTo, token.index) + translateToken(token);
    copiedUpTo = token.index + token[0].length;
  }
  return template + path.slice(copiedUpTo);
}

function translateToken(token: RegExpExecArray): string {
  const { groupPrefix, groupName, name, wildcard, wildcardName, escaped } = token.groups!;
  if (groupName) return `{${groupPrefix}${groupName}}`;
  if (name) return translateVariable(token);
  if (wildcard) return `{*${wildcardName ?? 'path'}}`;
  return escaped ?? token[0];
}

function translateVariable(token: RegExpExecArray): string {
  const { prefix = '', name, pattern, optional } = token.groups!;
  // In Express 4, `:rest(*)` is a wildcard with a name.
  if (pattern === '*') return `${prefix}{*${name}}`;

  const variable = pattern ? `${name}:${pattern}` : name;
  // The prefix of an optional variable goes inside the braces, so that it is left out together with the value.
  if (optional && prefix !== '') return `{${prefix}${variable}}`;
  // A path that starts with `:id?` has no prefix yet. It gets the slash that joins it to the path before it.
  if (optional && token.index === 0) return `{/${variable}}`;
  return `${prefix}{${variable}}`;
}
