/** Java's POSIX classes, such as `\p{Lower}`, each as the text between the brackets of a character class. */
const POSIX_CLASSES: Readonly<Record<string, string>> = {
  Lower: 'a-z',
  Upper: 'A-Z',
  Alpha: 'a-zA-Z',
  Digit: '0-9',
  Alnum: 'a-zA-Z0-9',
  XDigit: '0-9a-fA-F',
  Punct: '!-\\/:-@\\[-`{-~',
  Graph: '!-~',
  Print: ' -~',
  Blank: ' \\t',
  Space: ' \\t-\\r',
  Cntrl: '\\x00-\\x1f\\x7f',
  ASCII: '\\x00-\\x7f',
};

/** Java's escapes that JavaScript would silently read as a plain letter. */
const UNSUPPORTED_ESCAPES = ['\\h', '\\H', '\\R', '\\X', '\\G', '\\e'];

/** Splits `(?i)abc` into its flags and the rest. It matches any text. */
const FLAGS_AND_BODY = /^(?:\(\?([is]+)\))?(.*)$/s;

/** Matches quoted text (`\Q...\E`), a property (`\p{Lower}`, `\PL`), an escape (`\d`), `&&`, or any other character. */
const TOKEN = /\\Q(?<quoted>.*?)(?:\\E|$)|\\[pP](?:\{(?<longName>[^}]*)\}|(?<shortName>\w))|\\.|&&|[^]/gs;

const ESCAPED_NON_WORD_CHARACTER = /^\\\W$/;
const SPACE_OR_PUNCTUATION = /[ -/:-@[-`{-~]/g;
const IS_PREFIX = /^Is/;

interface Token {
  readonly text: string;
  /** The text between `\Q` and `\E`. */
  readonly quoted: string | undefined;
  /** The name in `\p{name}` or `\P{name}`. */
  readonly property: string | undefined;
}

interface TokenContext {
  /** The whole pattern, for messages. */
  readonly source: string;
  /** Whether the result is compiled with the flag `u`. */
  readonly isUnicode: boolean;
  /** Whether the token stands between the brackets of a character class. */
  isInClass: boolean;
}

/** Compiles a regular expression that must match a whole text. It may use Java's character classes and quoting. */
export function compileWholePattern(source: string): RegExp {
  const [, flags = '', body = ''] = FLAGS_AND_BODY.exec(source)!;
  const tokens = tokenize(body);
  const isUnicode = tokens.some(({ property }) => property !== undefined && !isPosixClass(property));

  const context: TokenContext = { source, isUnicode, isInClass: false };
  let translated = '';
  for (const token of tokens) {
    translated += translateToken(token, context);
    if (token.text === '[') context.isInClass = true;
    if (token.text === ']') context.isInClass = false;
  }

  try {
    return new RegExp(`^(?:${translated})$`, isUnicode ? `${flags}u` : flags);
  } catch (error) {
    // The message ends with the reason, as in "Invalid regular expression: /a++/: Nothing to repeat".
    const reason = (error as Error).message.split(': ').at(-1)!;
    throw unsupportedError(source, `a form (${reason.toLowerCase()})`);
  }
}

function tokenize(body: string): Token[] {
  return Array.from(body.matchAll(TOKEN), (match) => {
    const { quoted, longName, shortName } = match.groups!;
    return { text: match[0], quoted, property: longName ?? shortName };
  });
}

function translateToken({ text, quoted, property }: Token, context: TokenContext): string {
  if (quoted !== undefined) return escapePunctuation(quoted);
  if (property !== undefined) return translateProperty(text, property, context);
  if (text === '\\A') return '^';
  if (text === '\\z' || text === '\\Z') return '$';

  const isIntersection = text === '&&' && context.isInClass;
  if (isIntersection || UNSUPPORTED_ESCAPES.includes(text)) throw unsupportedError(context.source, text);

  // With the flag `u`, JavaScript refuses a needless escape such as `\@`. It always accepts `\x40`.
  if (context.isUnicode && ESCAPED_NON_WORD_CHARACTER.test(text)) return escapePunctuation(text.slice(1));
  return text;
}

function translateProperty(text: string, name: string, context: TokenContext): string {
  const isNegated = text.startsWith('\\P');
  if (!isPosixClass(name)) {
    const escape = isNegated ? '\\P' : '\\p';
    return `${escape}{${toUnicodeProperty(name)}}`;
  }

  const characters = POSIX_CLASSES[name]!;
  if (!context.isInClass) return isNegated ? `[^${characters}]` : `[${characters}]`;
  if (isNegated) throw unsupportedError(context.source, `${text} within a class`);
  return characters;
}

function isPosixClass(name: string): boolean {
  return Object.hasOwn(POSIX_CLASSES, name);
}

/** Returns JavaScript's name for a Unicode property of Java: `L` for `IsL`, and `Script=Latin` for `IsLatin`. */
function toUnicodeProperty(javaName: string): string {
  const name = javaName.replace(IS_PREFIX, '');
  try {
    // This throws unless JavaScript knows a property of that name.
    new RegExp(`\\p{${name}}`, 'u');
    return name;
  } catch {
    return `Script=${name}`;
  }
}

/** Writes spaces and punctuation as hexadecimal escapes, so that they have no special meaning: `a.b` gives `a\x2eb`. */
function escapePunctuation(text: string): string {
  return text.replace(SPACE_OR_PUNCTUATION, (character) => `\\x${character.charCodeAt(0).toString(16)}`);
}

function unsupportedError(source: string, feature: string): Error {
  return new Error(`the pattern ${source} has ${feature}, which JavaScript lacks. Rewrite it, or leave it out`);
}
