import type { EventCursor } from '../call/call.js';
import type { RawEvent } from './event-parser.js';
import { type JsonParser, startsLikeObjectOrArray } from './json-reader.js';

/** An event in the shape of Nest's `MessageEvent`. */
export interface Event {
  data: unknown;
  id?: string;
  type?: string;
}

export interface EventOptions {
  readonly json: JsonParser;
  /** An event with this data, such as `[DONE]`, ends the stream. */
  readonly endMarker: string | undefined;
  /** Whether the caller gets whole events, and not only their data. An event of the type `error` is then not thrown. */
  readonly yieldsEvents: boolean;
  /** Whether an event with blank data is skipped as a heartbeat. */
  readonly skipsEmptyData: boolean;
  /** Whether an event that has a type but no data is kept. A protocol may give it a meaning. */
  readonly keepsEventsWithoutData?: boolean;
}

const MAX_QUOTED_CHARACTERS = 500;
const START_OF_STRING_OBJECT_OR_ARRAY = /^\s*["[{]/;

/** The server has sent an event of the type `error`. That is how Nest and others fail once a stream has begun. */
export class ServerEventError extends Error {
  constructor(
    text: string,
    readonly body: unknown,
  ) {
    super(`the stream ended with an error event: ${text.slice(0, MAX_QUOTED_CHARACTERS)}`);
  }
}

export class TruncatedEventError extends Error {
  override readonly message = 'the stream ended in the middle of an event';
}

export const END_OF_STREAM = Symbol('end');

/** Parses the text as JSON. If it is not valid JSON, returns the text itself. */
function parseOrKeepText(text: string, json: JsonParser): unknown {
  try {
    return json.parse(text);
  } catch (error) {
    const isTooLarge = error instanceof RangeError;
    if (isTooLarge) throw error;
    return text;
  }
}

/** Interprets the server-sent events of one connection, and tracks where the stream can be resumed. */
export class EventReader {
  readonly #cursor: EventCursor;
  /** Whether this connection has delivered an event that no earlier one did. */
  #hasNewEvents = false;
  /**
   * After a reconnection, a server may replay events that were already read. The id of the first event on the new
   * connection shows whether a replay is under way.
   */
  #replay: 'possible' | 'underWay' | 'none';

  /** @param resumedFrom How far earlier connections have read the stream, if this is a reconnection. */
  constructor(
    private readonly options: EventOptions,
    resumedFrom: EventCursor | undefined,
  ) {
    // The count starts at 0 on the first connection. A reconnection takes over the count of `resumedFrom`.
    this.#cursor = { emptyReconnects: 0, ...resumedFrom };
    this.#replay = resumedFrom ? 'possible' : 'none';
  }

  /** Returns the event for the caller, or undefined if it is skipped. */
  read(rawEvent: RawEvent): Event | typeof END_OF_STREAM | undefined {
    const { text, id, type, retry } = rawEvent;
    this.#cursor.retry = retry ?? this.#cursor.retry;
    if (text !== undefined && text === this.options.endMarker) return END_OF_STREAM;

    const data = this.#parseData(text ?? '');
    if (type === 'error' && !this.options.yieldsEvents) {
      const body = typeof data === 'string' ? undefined : data;
      throw new ServerEventError(text ?? '', body);
    }
    if (rawEvent.isUnfinished && !this.#isEvidentlyComplete(rawEvent)) throw new TruncatedEventError();

    // A heartbeat is not delivered, but one with an id still moves the cursor.
    const isHeartbeat = this.#isHeartbeat(rawEvent);
    if (isHeartbeat && id === undefined) return undefined;
    if (this.#skipIfReplayed(id)) return undefined;

    // An event without an id clears the last id, because resuming from an earlier one would deliver this event again.
    this.#cursor.lastEventId = id || undefined;
    this.#cursor.firstEventId ??= id;
    if (isHeartbeat) return undefined;

    this.#hasNewEvents = true;
    const event: Event = { data };
    if (id !== undefined) event.id = id;
    if (type !== undefined) event.type = type;
    return event;
  }

  /** Checks that the stream may end here. */
  end(): void {
    if (this.#replay === 'underWay') {
      throw new Error('the resumed stream began again, and lacks the last event that was read');
    }
  }

  /** Returns the cursor for the next connection, after this one has broken. */
  cursorToResume(): EventCursor {
    const emptyReconnects = this.#hasNewEvents ? 0 : this.#cursor.emptyReconnects + 1;
    return { ...this.#cursor, emptyReconnects };
  }

  /** Nest sends objects as JSON and strings as they are, so `42` stays text. */
  #parseData(text: string): unknown {
    return startsLikeObjectOrArray(text) ? parseOrKeepText(text, this.options.json) : text;
  }

  /** Whether a last event that lacks its blank line can be used: its type is `complete`, or its data is whole JSON. */
  #isEvidentlyComplete({ text, type }: RawEvent): boolean {
    const { json, keepsEventsWithoutData = false } = this.options;
    if (text === undefined) return keepsEventsWithoutData && type === 'complete';
    if (type === 'complete') return true;

    if (!START_OF_STRING_OBJECT_OR_ARRAY.test(text)) return false;
    // Only invalid JSON comes back unchanged.
    const isValidJson = parseOrKeepText(text, json) !== text;
    return isValidJson;
  }

  #isHeartbeat({ text, type }: RawEvent): boolean {
    const { skipsEmptyData, keepsEventsWithoutData } = this.options;
    if (text !== undefined) return skipsEmptyData && text.trim() === '';
    const isKeptForItsType = keepsEventsWithoutData && Boolean(type);
    return !isKeptForItsType;
  }

  /**
   * Returns true for an event that an earlier connection has delivered. A server may repeat just the last such event,
   * or replay them all, from `firstEventId` up to `lastEventId`.
   */
  #skipIfReplayed(id: string | undefined): boolean {
    if (this.#replay === 'none') return false;

    const { firstEventId, lastEventId } = this.#cursor;
    if (id === lastEventId) {
      this.#replay = 'none';
      return true;
    }

    const isReplayed = this.#replay === 'underWay' || id === firstEventId;
    this.#replay = isReplayed ? 'underWay' : 'none';
    return isReplayed;
  }
}
