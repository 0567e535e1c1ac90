import { randomBytes } from 'node:crypto';
import { TextBuffer } from '../http/byte-buffer.js';
import { messageOf } from '../http/errors.js';
import { HEAP_BUDGET, requireHeap } from '../text/heap.js';
import { lossOf, type LossyNumber, mayHoldLossy } from './lossy-numbers.js';

export interface BigNumbers {
  readonly bigIntegers: 'number' | 'string' | 'bigint';
  readonly bigDecimals: 'number' | 'string';
}

/** How many fractions of a reply are examined, if that is only for a warning. */
const SAMPLE = 64;
const WARNINGS = {
  integer:
    "an integer in the reply is too large for a number and was rounded. Set bigIntegers to 'string' or 'bigint'.",
  fraction: "a fraction in the reply has more digits than a number holds and was rounded. Set bigDecimals to 'string'.",
};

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

/** Quotes each number that a `number` would round, if `prefixOf` gives a prefix for it. The text must be valid JSON. */
function quoteLossy(text: string, prefixOf: (loss: LossyNumber) => string | undefined): string | undefined {
  const next = /"|-?\d[\d.eE+-]*/g;
  const quoted = new TextBuffer();
  let done = 0;
  for (let found; (found = next.exec(text));) {
    const { 0: token, index } = found;
    if (token === '"') next.lastIndex = endOfString(text, index);
    const loss = lossOf(token);
    const prefix = loss && prefixOf(loss);
    if (prefix === undefined) continue;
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

/** Parses the JSON of one method, keeping big numbers as `bigIntegers` and `bigDecimals` say. */
export class JsonReader {
  /** A kind that is rounded is looked for only until it has been warned of. */
  readonly #wanted = { integer: true, fraction: true };

  constructor(
    private readonly settings: BigNumbers,
    private readonly warn: (message: string) => void,
  ) {}

  parse(text: string): unknown {
    const { bigIntegers, bigDecimals } = this.settings;
    if (text.length * 32 > HEAP_BUDGET) requireHeap(heapFor(text), 'its JSON');
    if (!mayHoldLossy(text, this.#wanted, bigDecimals === 'number' ? SAMPLE : Infinity)) return parseJson(text);
    // Quotes could make broken JSON whole, so it is checked first; that value is let go before the next is made.
    parseJson(text);
    const rounded = new Set<LossyNumber>();
    const quoted = quoteLossy(text, (loss) => {
      const mode = loss === 'integer' ? bigIntegers : bigDecimals;
      if (mode !== 'number') return mode === 'bigint' ? BIGINT_MARK : '';
      if (this.#wanted[loss]) rounded.add(loss);
      this.#wanted[loss] = false;
      return undefined;
    });
    if (rounded.size > 0) this.warn([...rounded].map((loss) => WARNINGS[loss]).join(' Also, '));
    const value = parseJson(quoted ?? text);
    return quoted !== undefined && bigIntegers === 'bigint' ? reviveBigIntegers(value) : value;
  }
}
