const LINE_COMMENT = /\/\/.*/;
const BLOCK_COMMENT = /\/\*[^]*?\*\//;
/** Matches `'text'` or `"text"`, with any escapes. */
const QUOTED_TEXT = /(?<quote>['"])(?<text>(?:\\.|(?!\k<quote>)[^\\\n])*)\k<quote>/;
/** Always matches, and takes nothing. It captures a `:` or `?:` that follows, which makes a string a property's key. */
const PEEK_AT_COLON = /(?=(?<colon>\??:)?)/;
const STRING_LITERAL = new RegExp(QUOTED_TEXT.source + PEEK_AT_COLON.source);
/** Matches the `)[]` of `(A | B)[]`. Unlike other parentheses, this one is kept, since `A | B[]` is another type. */
const END_OF_ARRAY_TYPE = /\)\[]/;
const WORD = /[\w$]+/;
const OTHER_CHARACTER = /\S/;

const TOKEN_PATTERNS = [LINE_COMMENT, BLOCK_COMMENT, STRING_LITERAL, END_OF_ARRAY_TYPE, WORD, OTHER_CHARACTER];
const TOKEN = new RegExp(TOKEN_PATTERNS.map((pattern) => pattern.source).join('|'), 'g');

const ESCAPE_SEQUENCE = /\\(.)/g;
const WHITESPACE = /\s+/g;

/** A formatter may add or remove these. */
const OPTIONAL_PUNCTUATION = new Set([',', ';', '(', ')']);
/** A type starts after one of these, and a formatter may put a `|` before the first member of a union. */
const TOKENS_BEFORE_TYPE = new Set(['=', ':', '<', '(', ',', '[']);

/** Returns whether two versions of a generated file differ only in what a formatter such as Prettier changes. */
export function isSameCode(left: string, right: string): boolean {
  return left === right || tokenize(left).join('\n') === tokenize(right).join('\n');
}

/** Splits code into tokens, and drops all that is a formatter's choice. */
function tokenize(code: string): string[] {
  const tokens: string[] = [];

  for (const match of code.matchAll(TOKEN)) {
    const token = match[0];
    const { quote, text, colon } = match.groups!;
    const isLeadingBar = token === '|' && TOKENS_BEFORE_TYPE.has(tokens.at(-1) ?? '');
    if (isLeadingBar) continue;

    if (!quote) {
      tokens.push(token.replace(WHITESPACE, ' '));
    } else if (colon) {
      // A key is the same with or without quotes.
      tokens.push(unescapeQuotes(text!));
    } else {
      // One leading quote marks a string, whichever quotes it had, so that it differs from a name with the same text.
      tokens.push(`'${unescapeQuotes(text!)}`);
    }
  }
  return tokens.filter((token) => !OPTIONAL_PUNCTUATION.has(token));
}

function unescapeQuotes(text: string): string {
  return text.replace(ESCAPE_SEQUENCE, (sequence, character: string) => {
    const isQuote = character === "'" || character === '"';
    return isQuote ? character : sequence;
  });
}
