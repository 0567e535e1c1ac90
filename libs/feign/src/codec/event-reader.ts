import type { EventCursor } from '../call/call.js';
import type { RawEvent } from './element-parsers.js';
import type { JsonReader } from './json-reader.js';

/** An event as Nest's `MessageEvent` has it. */
export interface Event {
  data: unknown;
  id?: string;
  type?: string;
}

export interface EventOptions {
  readonly json: JsonReader;
  /** Data that ends the stream. */
  readonly until: string | undefined;
  /** An event of the type `error` is one like any other. */
  readonly asEvents: boolean;
  /** A schema would refuse an empty heartbeat. */
  readonly skipsEmpty: boolean;
  /** A protocol may give a meaning to an event that has only a type. */
  readonly keepsBare?: boolean;
}

/** This is how Nest and others report an error once the stream has begun. */
export class ErrorEvent extends Error {
  constructor(
    text: string,
    readonly body: unknown,
  ) {
    super(`the stream ended with an error event: ${text.slice(0, 500)}`);
  }
}

export class CutEvent extends Error {
  override readonly message = 'the stream ended in the middle of an event';
}

export const END = Symbol('end');

/** Nest sends objects as JSON and strings as they are, so `42` stays text. */
function valueOf(text: string, json: JsonReader, pattern = /^\s*[[{]/): unknown {
  try {
    return pattern.test(text) ? json.parse(text) : text;
  } catch (error) {
    // Text may merely start like JSON.
    if (error instanceof RangeError) throw error;
    return text;
  }
}

/** Gives server-sent events their meaning, and keeps the place from which their stream can be resumed. */
export class EventReader {
  readonly cursor: EventCursor;
  /** Whether this connection has brought an event that none before it has. */
  hasProgressed = false;
  /** After a reconnection, a server may begin with events that were already read. */
  #overlap: 'unknown' | 'skipping' | undefined;

  constructor(
    private readonly options: EventOptions,
    from: EventCursor | undefined,
  ) {
    this.cursor = { emptyReconnects: 0, ...from };
    this.#overlap = from && 'unknown';
  }

  /** Gives nothing for an event that is skipped. */
  read({ text, id, type, retry, isUnfinished }: RawEvent): Event | typeof END | undefined {
    const { json, until, asEvents, skipsEmpty, keepsBare } = this.options;
    this.cursor.retry = retry ?? this.cursor.retry;
    if (text !== undefined && text === until) return END;
    const data = valueOf(text ?? '', json);
    if (type === 'error' && !asEvents) throw new ErrorEvent(text ?? '', typeof data === 'string' ? undefined : data);
    if (isUnfinished && text === undefined && !(keepsBare && type === 'complete')) throw new CutEvent();
    if (isUnfinished && text !== undefined && type !== 'complete' && valueOf(text, json, /^\s*["[{]/) === text)
      throw new CutEvent();
    const isSkipped = text === undefined ? !(keepsBare && type) : skipsEmpty && text.trim() === '';
    if ((isSkipped && id === undefined) || this.#isRepeated(id)) return undefined;

    // Without an id, a reconnection might bring this event again.
    this.cursor.lastEventId = id || undefined;
    this.cursor.firstEventId ??= id;
    this.hasProgressed ||= !isSkipped;
    return isSkipped ? undefined : { data, ...(id !== undefined && { id }), ...(type !== undefined && { type }) };
  }

  end(): void {
    if (this.#overlap === 'skipping')
      throw new Error('the resumed stream began again, and lacks the last event that was read');
  }

  #isRepeated(id: string | undefined): boolean {
    if (!this.#overlap) return false;
    const { firstEventId, lastEventId } = this.cursor;
    const isRepeated = this.#overlap === 'skipping' || id === firstEventId || id === lastEventId;
    this.#overlap = isRepeated && id !== lastEventId ? 'skipping' : undefined;
    return isRepeated;
  }
}
