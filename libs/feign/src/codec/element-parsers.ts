import { TextBuffer } from '../http/byte-buffer.js';
import type { JsonReader } from './json-reader.js';

/** Takes text as it arrives, and hands each whole element to `emit`. */
export interface ElementParser {
  feed(text: string): void;
  end(): void;
}

export interface ParserOptions {
  readonly json: JsonReader;
  /** Bytes for each element. */
  readonly limit: number;
  emit(this: void, element: unknown): void;
}

// These only find where an element ends. The parsers on npm build each as it arrives, so that an endless one takes
// many times `limit`, and ends the process.

/** The text of the element under way. */
class Pending {
  readonly #text = new TextBuffer();

  constructor(
    private readonly limit: number,
    private readonly slack = 0,
  ) {}

  add(text: string): void {
    this.#text.add(text);
    this.#check(this.#text.size);
  }

  take(): string {
    const text = this.#text.take();
    if (text.length * 3 > this.limit) this.#check(Buffer.byteLength(text));
    return text;
  }

  #check(size: number): void {
    if (size > this.limit + this.slack)
      throw new Error(`an element is larger than maxResponseSize (${this.limit} bytes)`);
  }
}

/** Hands on each line that has ended. */
function lineSplitter(
  ending: string | RegExp,
  pending: Pending,
  onLine: (line: string) => void,
): (text: string) => void {
  return (text) => {
    const lines = text.split(ending);
    const rest = lines.pop()!;
    for (const line of lines) {
      pending.add(line);
      onLine(pending.take());
    }
    pending.add(rest);
  };
}

export function jsonLinesParser({ json, limit, emit }: ParserOptions): ElementParser {
  const feed = lineSplitter('\n', new Pending(limit), (line) => {
    if (line.trim() !== '') emit(json.parse(line));
  });
  return { feed, end: () => feed('\n') };
}

/** The fields of a server-sent event. */
export interface RawEvent {
  text?: string;
  id?: string;
  type?: string;
  retry?: number;
  /** The stream has ended without a blank line after it. */
  isUnfinished?: boolean;
}

/** Server-sent events, by the HTML standard. It emits a `RawEvent` for each. */
export function eventParser({ limit, emit }: ParserOptions): ElementParser {
  const data = new Pending(limit);
  let event: RawEvent | undefined;
  let hasData = false;
  let endedInReturn = false;
  let isEnding = false;

  function dispatch(): void {
    if (event && hasData) event.text = data.take();
    if (event && (!isEnding || hasData || event.type || event.id)) emit({ ...event, isUnfinished: isEnding });
    event = undefined;
    hasData = false;
  }

  // A line also holds the field's name, so the exact limit is checked on the data.
  const split = lineSplitter(/\r\n?|\n/, new Pending(limit, 64), (line) => {
    const colon = line.indexOf(':');
    const name = colon < 0 ? line : line.slice(0, colon);
    const value = colon < 0 ? '' : line.slice(line[colon + 1] === ' ' ? colon + 2 : colon + 1);
    if (line === '') return dispatch();
    event ??= {};
    if (name === 'data') {
      data.add(hasData ? `\n${value}` : value);
      hasData = true;
    } else if (name === 'event') {
      event.type = value || undefined;
    } else if (name === 'id' && !value.includes('\0')) {
      event.id = value;
    } else if (name === 'retry' && /^\d+$/.test(value)) {
      event.retry = Number(value);
    }
  });
  return {
    feed(text) {
      if (text === '') return;
      split(endedInReturn && text[0] === '\n' ? text.slice(1) : text);
      endedInReturn = text.endsWith('\r');
    },
    end() {
      isEnding = true;
      split('\n\n');
    },
  };
}

const isSpace = (mark: string): boolean => mark === ' ' || mark === '\n' || mark === '\r' || mark === '\t';
/** Stands before each value of `application/json-seq`. */
const RECORD_SEPARATOR = '\x1e';
const notJson = (): Error => new Error('the body is not valid JSON');

/** Reads the elements of one array; or values one after another, as some servers send JSON Lines marked as JSON. */
export function jsonParser({ json, limit, emit }: ParserOptions): ElementParser {
  const pending = new Pending(limit);
  /** What may come between elements. Outside an array it stays `values`. */
  let expected: 'start' | 'values' | 'first' | 'element' | 'comma' | 'nothing' = 'start';
  let within: 'scalar' | 'string' | 'escape' | 'structure' | undefined;
  let depth = 0;

  function finish(last: string): void {
    pending.add(last);
    within = undefined;
    if (expected !== 'values') expected = 'comma';
    emit(json.parse(pending.take()));
  }

  /** Says whether the mark begins an element. */
  function begins(mark: string): boolean {
    if (mark === RECORD_SEPARATOR && expected === 'start') expected = 'values';
    if (isSpace(mark) || (mark === RECORD_SEPARATOR && expected === 'values')) return false;
    if (expected === 'start') {
      expected = mark === '[' ? 'first' : 'values';
      return mark !== '[';
    }
    if (expected === 'comma' && mark === ',') expected = 'element';
    else if ((expected === 'comma' || expected === 'first') && mark === ']') expected = 'nothing';
    else if (expected === 'comma' || expected === 'nothing') throw notJson();
    else return true;
    return false;
  }

  return {
    feed(text) {
      let start = 0;
      for (let at = 0; at < text.length; at++) {
        const mark = text[at]!;
        if (within === 'scalar' && !/[\w.+-]/.test(mark)) finish(text.slice(start, at));
        if (!within) {
          if (!begins(mark)) continue;
          start = at;
          within = mark === '{' || mark === '[' || mark === '"' ? 'structure' : 'scalar';
        }
        if (within === 'escape') within = 'string';
        else if (within === 'string') within = mark === '\\' ? 'escape' : mark === '"' ? 'structure' : 'string';
        else if (within === 'structure' && mark === '"') within = 'string';
        else if (mark === '{' || mark === '[') depth++;
        else if (mark === '}' || mark === ']') depth--;
        if (within === 'structure' && depth === 0) finish(text.slice(start, at + 1));
      }
      if (within) pending.add(text.slice(start));
    },
    end() {
      if (within === 'scalar' && expected === 'values') finish('');
      if (within || !/^(start|values|nothing)$/.test(expected)) throw notJson();
    },
  };
}
