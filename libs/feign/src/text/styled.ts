import { entriesOf, itemsOf, textOf } from './values.js';

/** The styles that join a list into one text, each with its separator. */
const SEPARATORS: Readonly<Record<string, string>> = { csv: ',', ssv: ' ', tsv: '\t', pipes: '|' };

/** An argument, together with the style in which a request writes it. `@Format('csv')` makes one, for example. */
export class Styled {
  constructor(
    readonly value: unknown,
    readonly style: 'exploded' | 'brackets' | 'csv' | 'ssv' | 'tsv' | 'pipes' | 'flat' | 'json' | 'media',
    /** For the style `media`, these are the media types that the service accepts. The first is the default. */
    readonly types: readonly string[] = [],
  ) {}

  /**
   * Encodes each item, and joins them with the style's separator. Returns undefined if the style has no separator, or
   * if there are no items.
   * @param what Names the value in an error's message.
   */
  joined(what: string, encode: (text: string) => string = String): string | undefined {
    const separator = SEPARATORS[this.style];
    if (separator === undefined) return undefined;

    const texts = toItems(this.value).map((item) => encode(textOf(item, `an item of ${what}`)));
    if (texts.length === 0) return undefined;

    // The comma is not encoded, so that it differs from an encoded comma within an item.
    return texts.join(separator === ',' ? separator : encode(separator));
  }

  /** Returns the joined text, or else the plain value. Through this, `textOf` and `itemsOf` can read a `Styled`. */
  toJSON(): unknown {
    return this.joined('a list') ?? this.value;
  }
}

/** Returns the items of a list, the alternating names and values of an object, or a list of just the value. */
function toItems(value: unknown): unknown[] {
  const items = itemsOf(value);
  if (items) return items;

  const entries = entriesOf(value);
  return entries ? entries.flat() : [value];
}
