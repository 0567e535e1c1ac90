import { isUtf8 } from 'node:buffer';

const UTF_8_NAMES = ['utf-8', 'utf8'];
const LATIN_1_NAMES = ['iso-8859-1', 'latin1'];
const UTF_16_OR_32 = /^utf-?(16|32)/;
const OUTSIDE_LATIN_1 = /[\u0100-\uffff]/;
const OUTSIDE_ASCII = /[\u0080-\uffff]/;
/** Matches a run of percent-encoded bytes outside ASCII, such as `%C3%A9`. */
const NON_ASCII_ESCAPES = /(%[89A-F][\dA-F])+/g;
const HEX_PAIR = /../g;

/** Returns text in a charset. For UTF-8 that is the string itself, which the transport encodes. */
export function encodeInCharset(text: string, charset: string | undefined): string | Buffer {
  if (charset === undefined || UTF_8_NAMES.includes(charset)) return text;
  if (charset === 'utf-16le') return Buffer.from(text, charset);

  // Of the remaining charsets, Node can write only Latin-1. In any other, the text must be pure ASCII.
  const unsupported = LATIN_1_NAMES.includes(charset) ? OUTSIDE_LATIN_1 : OUTSIDE_ASCII;
  if (unsupported.test(text)) throw new Error(`the body cannot be written in the charset ${charset}. Pass a Buffer`);
  return Buffer.from(text, 'latin1');
}

/** Rewrites the UTF-8 escapes of an encoded form in another charset. In Latin-1, `%C3%A9` becomes `%E9`. */
export function transcodeForm(form: string, charset: string | undefined): string {
  if (charset === undefined || UTF_8_NAMES.includes(charset)) return form;
  if (UTF_16_OR_32.test(charset)) throw new Error(`a form cannot be written in the charset ${charset}`);

  return form.replace(NON_ASCII_ESCAPES, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll('%', ''), 'hex');
    // A body template may hold escapes that are already in the other charset.
    if (!isUtf8(bytes)) return escapes;

    const hex = encodeInCharset(bytes.toString(), charset).toString('hex').toUpperCase();
    return hex.replace(HEX_PAIR, '%$&');
  });
}
