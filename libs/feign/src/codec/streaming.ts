import type { MethodSetup } from '../call/method-setup.js';
import { component, section } from '../settings/kinds.js';
import { flag, text } from '../settings/value-kinds.js';
import type { StreamDecoder } from './elements.js';

export const streamSettings = {
  /** How event streams end, and how they and downloads resume. */
  stream: section({
    /**
     * The data that ends an event stream. By default it is `[DONE]`, if `@Returns` or `@Typed` says that the events are JSON.
     * @see docs/streams.md
     */
    until: text.added(),
    /**
     * `true` reconnects an event stream that breaks, with `Last-Event-ID`. A cut download goes on with `Range`.
     * @see docs/streams.md#resume-a-broken-stream
     */
    resume: flag.added(),
  }),
  /**
   * A component that reads a stream in another format.
   * @see docs/streams.md#read-another-format
   */
  streamDecoder: component<StreamDecoder>('decode').added(),
};

/** Returns the data of the event that ends the method's event stream, if there is such an event. */
export function endMarkerOf(
  { method, settings }: MethodSetup<typeof streamSettings>,
  typed?: { takesText: boolean },
): string | undefined {
  // `[DONE]` is not JSON, so for a method that expects JSON it can only be an end marker.
  const expectsJson = typed ? !typed.takesText : method.returns !== undefined;
  const defaultMarker = expectsJson ? '[DONE]' : undefined;
  return settings.stream?.until ?? defaultMarker;
}
