import { ElementBuffer, type ElementParser, lineSplitter, type ParserOptions } from './element-parser.js';

/** The fields of a server-sent event. */
export interface RawEvent {
  /** The `data` lines, joined by line breaks. */
  text?: string;
  id?: string;
  type?: string;
  retry?: number;
  /** Whether the stream ended before the blank line that completes the event. */
  isUnfinished?: boolean;
}

const LINE_ENDING = /\r\n?|\n/;
const ONLY_DIGITS = /^\d+$/;
/** A line may exceed `maxElementBytes` by this much, since it also holds a field's name. The data alone may not. */
const FIELD_NAME_BYTES = 64;

/** Parses server-sent events by the HTML standard, and emits a `RawEvent` for each. */
export function eventParser({ maxElementBytes, emit }: ParserOptions): ElementParser {
  const data = new ElementBuffer(maxElementBytes);
  const splitLines = lineSplitter(LINE_ENDING, new ElementBuffer(maxElementBytes, FIELD_NAME_BYTES), readLine);
  let event: RawEvent | undefined;
  let hasData = false;
  let lastChunkEndedInCr = false;
  let hasStreamEnded = false;

  function readLine(line: string): void {
    if (line === '') return dispatchEvent();

    const colon = line.indexOf(':');
    if (colon < 0) return readField(line, '');

    const valueStart = line[colon + 1] === ' ' ? colon + 2 : colon + 1;
    readField(line.slice(0, colon), line.slice(valueStart));
  }

  function readField(name: string, value: string): void {
    event ??= {};
    switch (name) {
      case 'data':
        data.add(hasData ? `\n${value}` : value);
        hasData = true;
        break;
      case 'event':
        event.type = value || undefined;
        break;
      case 'id':
        if (!value.includes('\0')) event.id = value;
        break;
      case 'retry':
        if (ONLY_DIGITS.test(value)) event.retry = Number(value);
        break;
    }
  }

  function dispatchEvent(): void {
    if (!event) return;
    if (hasData) event.text = data.take();

    // If the stream ends after only a comment or a `retry` line, no event was cut off, so none is emitted.
    const hasContent = hasData || Boolean(event.type) || Boolean(event.id);
    const isEmptyTail = hasStreamEnded && !hasContent;
    if (!isEmptyTail) emit({ ...event, isUnfinished: hasStreamEnded });

    event = undefined;
    hasData = false;
  }

  return {
    feed(text) {
      if (text === '') return;

      // A CRLF that is split between two chunks is one line ending.
      const completesCrLf = lastChunkEndedInCr && text[0] === '\n';
      splitLines(completesCrLf ? text.slice(1) : text);
      lastChunkEndedInCr = text.endsWith('\r');
    },
    end() {
      hasStreamEnded = true;
      // This ends the last line, and then the last event.
      splitLines('\n\n');
    },
  };
}
