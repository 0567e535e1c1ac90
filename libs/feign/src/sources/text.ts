import { isUtf8 } from 'node:buffer';

/**
 * Stands for bytes that cannot be decoded. The file is still read, and a value that has them is reported only if used.
 */
export const UNREADABLE = '\ufffd';

/** Matches the byte order mark of UTF-8, in a text that has one character for each byte. */
const UTF8_BYTE_ORDER_MARK = /^\xef\xbb\xbf/;
const LINE = /[^\r\n]+/g;
const CR_OR_CRLF = /\r\n?/g;
/** Latin-1 has no letters in this range, so such bytes are from some other code page. */
const NOT_LATIN1 = /[\x80-\x9f]/g;

interface DecodeOptions {
  /** If true, a line that is not UTF-8 is read as Latin-1, as Java reads a `.properties` file. */
  readonly allowsLatin1: boolean;
}

/** Decodes a configuration file in UTF-8 or UTF-16. Every line break in the result is `\n`. */
export function decodeText(bytes: Buffer, options: DecodeOptions): string {
  const utf16Encoding = detectUtf16(bytes);
  if (utf16Encoding && bytes.length % 2 === 1) {
    throw new Error('it starts as UTF-16, but has an odd number of bytes. Save it as UTF-8');
  }

  const text = utf16Encoding ? new TextDecoder(utf16Encoding).decode(bytes) : decodeLineByLine(bytes, options);
  if (text.includes('\0')) {
    throw new Error('it has NUL bytes, so it is binary, UTF-32 or of mixed encodings. Save it as UTF-8');
  }
  return normalizeLineBreaks(text);
}

export const normalizeLineBreaks = (text: string): string => text.replace(CR_OR_CRLF, '\n');

/** Recognizes UTF-16 by its byte order mark, or by a zero in the first two bytes, as an ASCII character has in UTF-16. */
function detectUtf16(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes.length < 2) return undefined;

  const [first, second] = bytes;
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  if (first === 0) return 'utf-16be';
  if (second === 0) return 'utf-16le';
  return undefined;
}

function decodeLineByLine(bytes: Buffer, { allowsLatin1 }: DecodeOptions): string {
  // Latin-1 gives one character for each byte, so the bytes of a line can be recovered from its text.
  const latin1Text = bytes.toString('latin1').replace(UTF8_BYTE_ORDER_MARK, '');

  return latin1Text.replace(LINE, (latin1Line) => {
    const lineBytes = Buffer.from(latin1Line, 'latin1');
    if (allowsLatin1 && !isUtf8(lineBytes)) return latin1Line.replace(NOT_LATIN1, UNREADABLE);
    return lineBytes.toString('utf8');
  });
}
