/** Java's POSIX classes, as the inside of a class. */
const POSIX: Readonly<Record<string, string>> = {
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

const TOKEN = /\\Q(.*?)(?:\\E|$)|\\([pP])(?:\{([^}]*)\}|(\w))|\\.|&&|[^]/gs;
const escaped = (mark: string): string => `\\x${mark.charCodeAt(0).toString(16).padStart(2, '0')}`;
const MARKS = /[ -/:-@[-`{-~]/g;

function propertyOf(name: string): string {
  const bare = name.replace(/^Is/, '');
  try {
    new RegExp(`\\p{${bare}}`, 'u');
    return bare;
  } catch {
    return `Script=${bare}`;
  }
}

/** Compiles a pattern that must match a whole text. It may be JavaScript's, or use Java's classes and quoting. */
export function compileWholePattern(source: string): RegExp {
  const [, flags = '', body = ''] = /^(?:\(\?([is]+)\))?(.*)$/s.exec(source)!;
  const refuse = (what: string): never => {
    throw new Error(`the pattern ${source} has ${what}, which JavaScript lacks. Rewrite it, or leave it out`);
  };
  const isUnicode = [...body.matchAll(TOKEN)].some(([, , sign, name = '']) => sign && !Object.hasOwn(POSIX, name));
  let isInClass = false;
  const translated = body.replace(TOKEN, (token, quoted?: string, sign?: string, long?: string, short?: string) => {
    if (quoted !== undefined) return quoted.replace(MARKS, escaped);
    const name = long ?? short;
    if (name !== undefined && !Object.hasOwn(POSIX, name)) return `\\${sign}{${propertyOf(name)}}`;
    if (name !== undefined && !isInClass) return `[${sign === 'P' ? '^' : ''}${POSIX[name]}]`;
    if (name !== undefined) return sign === 'P' ? refuse(`${token} within a class`) : POSIX[name]!;
    if (/^\\[AzZ]$/.test(token)) return token === '\\A' ? '^' : '$';
    if (/^\\[hHRXGe]$/.test(token) || (token === '&&' && isInClass)) refuse(token);
    if (token === '[' || token === ']') isInClass = token === '[';
    // With the flag u, only the marks of the syntax may be escaped.
    return isUnicode && /^\\\W$/.test(token) ? token.slice(1).replace(MARKS, escaped) : token;
  });
  try {
    return new RegExp(`^(?:${translated})$`, flags + (isUnicode ? 'u' : ''));
  } catch (error) {
    return refuse(`a form (${(error as Error).message.split(': ').at(-1)!.toLowerCase()})`);
  }
}
