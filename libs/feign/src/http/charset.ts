/** The labels of Windows code pages, each with the label that `TextDecoder` knows for it. */
const ALIASES: ReadonlyMap<string, string> = new Map([
  ['ms932', 'shift_jis'],
  ['cp932', 'shift_jis'],
  ['ms936', 'gbk'],
  ['cp936', 'gbk'],
  ['ms949', 'euc-kr'],
  ['cp949', 'euc-kr'],
  ['ms950', 'big5'],
]);

/** Matches the quotes and spaces around a label, and a semicolon after it. The look-behind keeps it linear. */
const SURROUNDING_PUNCTUATION = /^['\s]+|(?<!['\s;])['\s;]+$/g;
/** Matches the spellings of UTF-8, such as `utf8`, `utf8mb4` and `utf-8-sig`. */
const UTF_8_LABEL = /^utf[-_ ]?8([-_]?(mb[34]|sig|bom))?$/;
const DASH_OR_UNDERSCORE = /[-_]/g;

/** Captures the charset of `<?xml version="1.0" encoding="ISO-8859-1"?>`. */
const XML_ENCODING = /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/;
/** Captures the charset of `<meta charset="ISO-8859-1">`. */
const HTML_CHARSET = /<meta[^>]*charset\s*=\s*["']?([\w-]+)/i;
const SEARCHED_BYTES = 1024;

function isKnownCharset(label: string): boolean {
  try {
    new TextDecoder(label);
    return true;
  } catch {
    return false;
  }
}

/**
 * Translates a charset label as Java, MySQL or Python write it into one that `TextDecoder` knows. An unknown label is
 * returned in lower case.
 */
export function standardCharset(written: string): string {
  const label = written.toLowerCase().replace(SURROUNDING_PUNCTUATION, '');
  if (UTF_8_LABEL.test(label)) return 'utf-8';

  const candidates = [label, label.replaceAll('_', '-'), label.replace(DASH_OR_UNDERSCORE, '')];
  const alias = ALIASES.get(label);
  if (alias) candidates.push(alias);
  return candidates.find(isKnownCharset) ?? label;
}

/** Returns the charset that an XML or HTML document names in its own first bytes. */
export function charsetWithin(body: Buffer): string | undefined {
  const start = body.toString('latin1', 0, SEARCHED_BYTES);
  const match = XML_ENCODING.exec(start) ?? HTML_CHARSET.exec(start);
  if (!match) return undefined;

  // A document that claims to be UTF-16 is wrong, because its declaration was just read with one byte per character.
  const charset = standardCharset(match[1]!);
  return charset.startsWith('utf-16') ? undefined : charset;
}

/**
 * Returns a function that decodes a body chunk by chunk. It throws at invalid bytes, so that they never become garbled
 * text. If the charset is unknown, it accepts a body that is UTF-8.
 */
export function textDecoder(charset: string): (bytes: Uint8Array, isLast: boolean) => string {
  const isKnown = isKnownCharset(charset);
  const decoder = new TextDecoder(isKnown ? charset : 'utf-8', { fatal: true });

  return (bytes, isLast) => {
    let text: string;
    try {
      // Streaming mode also avoids a shortcut of some Node releases that reads windows-1252 as Latin-1.
      text = decoder.decode(bytes, { stream: true });
      if (isLast) text += decoder.decode();
    } catch {
      throw isKnown ? new Error(`the body is not valid ${charset}`) : unknownCharsetError(charset);
    }

    if (!isKnown && looksLikeOtherEncoding(text)) throw unknownCharsetError(charset);
    return text;
  };
}

/** Text in UTF-32 or ISO-2022 can be valid UTF-8 by accident. Its NUL or ESC characters show that it is not UTF-8. */
function looksLikeOtherEncoding(text: string): boolean {
  return text.includes('\0') || text.includes('\x1b');
}

function unknownCharsetError(charset: string): Error {
  return new Error(`the charset ${charset} is unknown, and the body is not UTF-8`);
}
