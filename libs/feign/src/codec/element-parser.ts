import { TextBuffer } from '../http/byte-buffer.js';
import type { JsonParser } from './json-reader.js';

/**
 * Takes the text of a stream as it arrives, and passes each complete element to `emit`.
 *
 * Our parsers only find where an element ends, and parse it then. The parsers on npm build an element while it arrives,
 * so an endless one would take many times `maxElementBytes` of memory, and end the process.
 */
export interface ElementParser {
  feed(text: string): void;
  end(): void;
}

export interface ParserOptions {
  readonly json: JsonParser;
  readonly maxElementBytes: number;
  emit(this: void, element: unknown): void;
}

/** One UTF-16 code unit of a string takes at most this many bytes in UTF-8. */
const MAX_BYTES_PER_CODE_UNIT = 3;

/** Collects the text of one element, and throws if it grows too large. */
export class ElementBuffer {
  readonly #text = new TextBuffer();

  /** @param extraBytes How far the text may exceed `maxBytes`, if it holds more than the element. */
  constructor(
    private readonly maxBytes: number,
    private readonly extraBytes = 0,
  ) {}

  add(text: string): void {
    this.#text.add(text);
    this.#checkSize(this.#text.size);
  }

  /** Returns the text, and empties the buffer. */
  take(): string {
    const text = this.#text.take();
    // `add` checks only a lower bound of the size. The exact size is counted if it could be over the limit.
    const mayBeTooLarge = text.length * MAX_BYTES_PER_CODE_UNIT > this.maxBytes;
    if (mayBeTooLarge) this.#checkSize(Buffer.byteLength(text));
    return text;
  }

  #checkSize(bytes: number): void {
    if (bytes > this.maxBytes + this.extraBytes) {
      throw new Error(`an element is larger than maxResponseSize (${this.maxBytes} bytes)`);
    }
  }
}

/** Returns a function that takes text in chunks, and calls `onLine` for each line that has ended. */
export function lineSplitter(
  lineEnding: string | RegExp,
  buffer: ElementBuffer,
  onLine: (line: string) => void,
): (text: string) => void {
  return (text) => {
    const lines = text.split(lineEnding);
    const unfinishedLine = lines.pop()!;
    for (const line of lines) {
      // The buffer may hold the start of this line, from an earlier chunk.
      buffer.add(line);
      onLine(buffer.take());
    }
    buffer.add(unfinishedLine);
  };
}
