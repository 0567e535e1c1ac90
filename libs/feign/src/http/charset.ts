const ALIASES: Readonly<Record<string, string>> = {
  ms932: 'shift_jis',
  cp932: 'shift_jis',
  ms936: 'gbk',
  cp936: 'gbk',
  ms949: 'euc-kr',
  cp949: 'euc-kr',
  ms950: 'big5',
};

function isKnown(label: string): boolean {
  try {
    return !!new TextDecoder(label);
  } catch {
    return false;
  }
}

/** The label that `TextDecoder` knows for one of Java's, MySQL's or Python's; any other stays as it is. */
export function standardCharset(written: string): string {
  const label = written.toLowerCase().replace(/^['\s]+|['\s;]+$/g, '');
  if (/^utf[-_ ]?8([-_]?(mb[34]|sig|bom))?$/.test(label)) return 'utf-8';
  const alias = Object.hasOwn(ALIASES, label) ? [ALIASES[label]!] : [];
  return [label, label.replaceAll('_', '-'), label.replace(/[-_]/g, ''), ...alias].find(isKnown) ?? label;
}

/** The charset that an XML or HTML document names in its own first bytes. */
export function charsetWithin(body: Buffer): string | undefined {
  const start = body.toString('latin1', 0, 1024);
  const found =
    /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(start) ?? /<meta[^>]*charset\s*=\s*["']?([\w-]+)/i.exec(start);
  const charset = found ? standardCharset(found[1]!) : undefined;
  // Had it been UTF-16, the name could not have been read this way.
  return charset?.startsWith('utf-16') ? undefined : charset;
}

/** Decodes chunks strictly, so that wrong bytes are an error and not garbled text. An unknown charset may be UTF-8. */
export function textDecoder(charset: string): (bytes: Uint8Array, last: boolean) => string {
  const known = isKnown(charset);
  const decoder = new TextDecoder(known ? charset : 'utf-8', { fatal: true });
  return (bytes, last) => {
    try {
      // Streaming mode also avoids a shortcut of some Node releases that reads windows-1252 as Latin-1.
      const text = decoder.decode(bytes, { stream: true }) + (last ? decoder.decode() : '');
      // Wide and shifting encodings are valid UTF-8 by accident.
      if (!known && (text.includes('\0') || text.includes('\x1b'))) throw new RangeError();
      return text;
    } catch {
      throw new Error(
        known ? `the body is not valid ${charset}` : `the charset ${charset} is unknown, and the body is not UTF-8`,
      );
    }
  };
}
