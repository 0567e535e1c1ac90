import { entriesOf, itemsOf, textOf } from './values.js';

const SEPARATORS: Readonly<Record<string, string>> = { csv: ',', ssv: ' ', tsv: '\t', pipes: '|' };

/** A value with the style in which it is written. Where only text fits, it stands for that text. */
export class Styled {
  constructor(
    readonly value: unknown,
    readonly style: 'exploded' | 'brackets' | 'csv' | 'ssv' | 'tsv' | 'pipes' | 'flat' | 'json' | 'media',
    /** For `media`: the types that the service takes. The first is the default. */
    readonly types: readonly string[] = [],
  ) {}

  /** Joins the items, each encoded on its own. Undefined if the style does not join, or if there is no item. */
  joined(what: string, encode: (text: string) => string = String): string | undefined {
    const separator = SEPARATORS[this.style];
    if (separator === undefined) return undefined;
    const items = itemsOf(this.value) ?? entriesOf(this.value)?.flat() ?? [this.value];
    const texts = items.map((item) => encode(textOf(item, `an item of ${what}`)));
    return texts.length === 0 ? undefined : texts.join(separator === ',' ? separator : encode(separator));
  }

  toJSON(): unknown {
    return this.joined('a list') ?? this.value;
  }
}
