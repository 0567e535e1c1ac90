import { type BigNumbers, JsonReader } from '../json-reader.js';
import { parseJson, quoteNumbers, requireHeapForJson } from '../json-text.js';
import type { Key } from './walk.js';

type Container = Record<Key, unknown>;

/** While the twins are parsed, the heap also holds the original values and the map between the two. */
const HEAP_FOR_TWINS = { perCharacter: 4, perValue: 100 };

function isContainer(value: unknown): value is Container {
  return typeof value === 'object' && value !== null;
}

/** JavaScript writes `12.50` as `12.5`, and cannot tell one large integer from the next. */
function keepsItsDigits(token: string): boolean {
  const number = Number(token);
  return String(number) === token && Math.abs(number) <= Number.MAX_SAFE_INTEGER;
}

/** The text that an object or a list was parsed from. It gives the digits of a number, which parsing may have changed. */
export class JsonSource {
  /** Maps each parsed object and list to its twin, in which such numbers are text. It is made when first needed. */
  #twins: Map<unknown, Container> | undefined;

  constructor(
    readonly text: string,
    private readonly root: object,
  ) {}

  /** @param start The root, or an object or a list within it. */
  digitsAt(start: unknown, path: readonly Key[]): string | undefined {
    this.#twins ??= this.#findTwins();
    let twin: unknown = this.#twins.get(start);
    for (const key of path) twin = isContainer(twin) ? twin[key] : undefined;
    return typeof twin === 'string' ? twin : undefined;
  }

  #findTwins(): Map<unknown, Container> {
    const twins = new Map<unknown, Container>();
    const quotedText = quoteNumbers(this.text, (token) => (keepsItsDigits(token) ? undefined : token));
    if (quotedText === undefined) return twins;

    requireHeapForJson(quotedText, HEAP_FOR_TWINS);
    twins.set(this.root, parseJson(quotedText) as Container);
    // A map's loop also visits the entries that are added during it.
    for (const [original, twin] of twins) {
      for (const key of Object.keys(twin)) {
        const child = (original as Container)[key];
        if (isContainer(child) && isContainer(twin[key])) twins.set(child, twin[key]);
      }
    }
    return twins;
  }
}

/** A number or a string that is a whole JSON text, such as an element of a stream. The text has a number's exact digits. */
export class JsonScalar {
  constructor(
    readonly value: unknown,
    readonly text: string,
  ) {}
}

/** The JSON reader of a method whose return type is checked. It remembers the text of each value until the check is over. */
export class ExactJsonReader extends JsonReader {
  readonly #sources = new WeakMap<object, JsonSource>();

  /** It does not warn of rounding. The check does, since only the type says whether a number is rounded. */
  constructor(settings: BigNumbers) {
    super(settings, /* warn */ undefined);
  }

  override parse(text: string): unknown {
    const value = super.parse(text);
    if (isContainer(value)) this.#sources.set(value, new JsonSource(text, value));
    return value;
  }

  /** For the elements of a stream. It is like this reader, but gives a `JsonScalar` for a number or a string. */
  readonly forElements = {
    parse: (text: string): unknown => {
      const value = this.parse(text);
      return typeof value === 'number' || typeof value === 'string' ? new JsonScalar(value, text) : value;
    },
  };

  /** Parses text that the caller keeps at hand itself. */
  parseAndForget(text: string): unknown {
    return super.parse(text);
  }

  /** Returns the source of a value that `parse` has returned, and forgets it. */
  takeSource(value: unknown): JsonSource | undefined {
    if (!isContainer(value)) return undefined;
    const source = this.#sources.get(value);
    this.#sources.delete(value);
    return source;
  }
}
