import { type ExtraHeap, parseJson, requireHeapForJson } from '../codec/json-text.js';
import type { FeignHeaders } from '../http/headers.js';

/**
 * The library copies what it reads from these responses, into instances or settings. One look-up in Eureka also holds
 * four responses at once.
 */
const HEAP_FOR_COPIES: ExtraHeap = { perCharacter: 14, perValue: 400 };

/** The response of a registry, a configuration server or a token endpoint. Its body is parsed only on demand. */
export class SideResponse {
  readonly #body: Buffer;

  constructor(
    readonly status: number,
    readonly headers: FeignHeaders,
    body: Buffer,
  ) {
    this.#body = body;
  }

  get text(): string {
    return this.#body.toString();
  }

  /** Parses the body. Returns undefined if it is not JSON, and throws if it would take too much of the heap. */
  json(): unknown {
    const { text } = this;
    requireHeapForJson(text, HEAP_FOR_COPIES);
    try {
      return parseJson(text);
    } catch {
      return undefined;
    }
  }

  /** Returns the fields of a JSON object. If the body is anything else, the fields that a caller reads are undefined. */
  fields(): Record<string, unknown> {
    return (this.json() ?? {}) as Record<string, unknown>;
  }

  /** Works like `fields`, but gives none for a body that is too large. The status of an error matters more than its body. */
  errorFields(): Record<string, unknown> {
    try {
      return this.fields();
    } catch {
      return {};
    }
  }
}
