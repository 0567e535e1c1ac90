import { randomBytes } from 'node:crypto';
import { TextBuffer } from '../http/byte-buffer.js';
import { messageOf } from '../http/errors.js';
import { HEAP_BUDGET, requireHeap } from '../text/heap.js';

export type BigIntegers = 'number' | 'string' | 'bigint';

/** The shortest integer that a `number` cannot hold exactly has 16 digits. */
const DIGITS = 16;
const isDigit = (code: number): boolean => code >= 48 && code <= 57;

/** Whether the text may hold such an integer outside a string. It reads little more than every 16th character. */
function mayHoldBigInteger(text: string): boolean {
  for (let at = DIGITS - 1; at < text.length; at += DIGITS) {
    if (!isDigit(text.charCodeAt(at))) continue;
    let start = at;
    while (isDigit(text.charCodeAt(start - 1))) start--;
    while (isDigit(text.charCodeAt(at))) at++;
    if (at - start >= DIGITS && /^[\s:,[-]?$/.test(text.charAt(start - 1))) return true;
  }
  return false;
}

/** The index after the string that opens at `start`. */
function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text[at - 1 - backslashes] === '\\') backslashes++;
    if (backslashes % 2 === 0) return at + 1;
  }
  return text.length;
}

/** About what the text and its value take, since `[{},{}]` becomes twenty times its size. */
function heapFor(text: string): number {
  let bytes = text.length * 2;
  for (let at = 0; at < text.length;) {
    const mark = text[at];
    if (mark === '{' || mark === '[') bytes += 56;
    else if (mark === ',' || mark === '"') bytes += 12;
    at = mark === '"' ? endOfString(text, at) : at + 1;
  }
  return bytes;
}

/** Quotes each integer that a `number` would round, behind a prefix. The text must be valid JSON. */
function quoteBigIntegers(text: string, prefix: string): string | undefined {
  const next = /"|-?\d[\d.eE+-]*/g;
  const quoted = new TextBuffer();
  let done = 0;
  for (let found; (found = next.exec(text));) {
    const { 0: token, index } = found;
    if (token === '"') next.lastIndex = endOfString(text, index);
    if (token.length < DIGITS || Number.isSafeInteger(Number(token)) || !/^-?\d+$/.test(token)) continue;
    quoted.add(`${text.slice(done, index)}"${prefix}${token}"`);
    done = next.lastIndex;
  }
  if (done === 0) return undefined;
  quoted.add(text.slice(done));
  return quoted.take();
}

/** No reply can know it, so no string of a reply is taken for a number. */
const BIGINT_MARK = randomBytes(9).toString('base64');

/** A loop, since `JSON.parse` takes deeper nesting than the stack does. */
function reviveBigIntegers(root: unknown): unknown {
  const holder = { root };
  for (const pending: object[] = [holder]; pending.length > 0;) {
    const parent = pending.pop() as Record<string, unknown>;
    for (const key of Array.isArray(parent) ? parent.keys() : Object.keys(parent)) {
      const value = parent[key];
      if (typeof value === 'object' && value !== null) pending.push(value);
      else if (typeof value === 'string' && value.startsWith(BIGINT_MARK))
        parent[key] = BigInt(value.slice(BIGINT_MARK.length));
    }
  }
  return holder.root;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // The engine's message quotes the text, which may hold a secret.
    const place = / at position \d+/.exec(messageOf(error))?.[0] ?? '';
    // eslint-disable-next-line preserve-caught-error
    throw new Error(`the body is not valid JSON${place}`);
  }
}

/** Parses the JSON of one method, keeping big integers as `bigIntegers` says. */
export class JsonReader {
  #hasWarned = false;

  constructor(
    private readonly mode: BigIntegers,
    private readonly warn: (message: string) => void,
  ) {}

  parse(text: string): unknown {
    if (text.length * 32 > HEAP_BUDGET) requireHeap(heapFor(text), 'its JSON');
    if (this.#hasWarned || !mayHoldBigInteger(text)) return parseJson(text);
    // Quotes could make broken JSON whole, so it is checked first; that value is let go before the next is made.
    parseJson(text);
    const quoted = quoteBigIntegers(text, this.mode === 'bigint' ? BIGINT_MARK : '');
    if (quoted === undefined) return parseJson(text);
    if (this.mode !== 'number')
      return this.mode === 'string' ? parseJson(quoted) : reviveBigIntegers(parseJson(quoted));
    this.#hasWarned = true;
    this.warn(
      "an integer in the reply is too large for a number and was rounded. Set bigIntegers to 'string' or 'bigint'.",
    );
    return parseJson(text);
  }
}
