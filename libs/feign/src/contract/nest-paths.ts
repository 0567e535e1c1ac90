const NAME = String.raw`[A-Za-z_$][\w$]*`;
const PLACEHOLDER = String.raw`\$\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}`;
/** Parentheses hold a pattern only if they have one's marks: OData writes `:set(:key)`, `:set('a')` and `:fn(a=[1])`. */
const PATTERN = String.raw`(?=[^)]*[\\[|+*])(?!['"]|\w+=)(?![^)]*[:{][A-Za-z])(?:\\.|[^\\()]|\((?:\\.|[^\\()])*\))+`;

export const UNNAMED_WILDCARD = /(?<![\w$])\(\.[*+]\)/;

const SYNTAX = new RegExp(
  [
    PLACEHOLDER,
    String.raw`(?:/(?=\{/))?\{(?<lead>[/.]):(?<grouped>${NAME})\}`,
    String.raw`\{(?:[^{}]|\{[^{}]*\})*\}`,
    String.raw`\\(?<escaped>.)`,
    String.raw`(?<before>^|[/.])?:(?<name>${NAME})(?:\((?<pattern>${PATTERN})\))?(?<optional>\?(?=/|$))?`,
    String.raw`\*(?<rest>${NAME})?|${UNNAMED_WILDCARD.source}`,
  ].join('|'),
  'g',
);

/** Rewrites the variables of Nest's paths, in the syntax of Express 4 and 5, as those of a template. */
export function nestPathToTemplate(path: string): string {
  return path.replace(SYNTAX, (match: string, ...details: unknown[]) => {
    const {
      lead,
      grouped,
      escaped,
      before = '',
      name,
      pattern,
      optional,
      rest,
    } = details.at(-1) as Record<string, string | undefined>;
    const startsSegment = before !== '' || details.at(-3) === 0;
    if (grouped) return `{${lead}${grouped}}`;
    if (name && pattern === '*') return `${before}{*${name}}`;
    if (name) {
      const variable = pattern ? `${name}:${pattern}` : name;
      return optional && startsSegment ? `{${before || '/'}${variable}}` : `${before}{${variable}}`;
    }
    return escaped ?? (/^[*(]/.test(match) ? `{*${rest ?? 'path'}}` : match);
  });
}
