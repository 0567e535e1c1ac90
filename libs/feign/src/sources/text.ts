import { isUtf8 } from 'node:buffer';

/** Stands in the text for bytes that cannot be read, so that they matter only in a value that is used. */
export const UNREADABLE = '\ufffd';

function utf16(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== undefined) ? 'utf-16be' : undefined;
}

/** The text of a configuration file. With `latin1`, a line that is not UTF-8 is read as Latin-1, as Java does. */
export function decodeText(bytes: Buffer, latin1: boolean): string {
  const wide = utf16(bytes);
  if (wide && bytes.length % 2 === 1)
    throw new Error('it starts as UTF-16, but has an odd number of bytes. Save it as UTF-8');
  const decodeLine = (line: string): string => {
    const raw = Buffer.from(line, 'latin1');
    // Latin-1 has no letters in this range, so such bytes are from some other code page.
    return isUtf8(raw) || !latin1 ? raw.toString() : line.replace(/[\x80-\x9f]/g, UNREADABLE);
  };
  const text = wide
    ? new TextDecoder(wide).decode(bytes)
    : bytes
        .toString('latin1')
        .replace(/^\xef\xbb\xbf/, '')
        .replace(/[^\r\n]+/g, decodeLine);
  if (text.includes('\0'))
    throw new Error('it has NUL bytes, so it is binary, UTF-32 or of mixed encodings. Save it as UTF-8');
  return text.replace(/\r\n?/g, '\n');
}
