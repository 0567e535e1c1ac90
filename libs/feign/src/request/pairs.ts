import type { CollectionStyle } from '../contract/metadata.js';
import { encodeName, percentEncode } from '../http/query.js';
import { entriesOf, isMissing, itemsOf, textOf } from '../text/values.js';

const SEPARATORS: Partial<Record<CollectionStyle, string>> = { csv: ',', ssv: '%20', tsv: '%09', pipes: '%7C' };
const MAX_DEPTH = 32;

/** Adds the encoded `name=value` pairs of a value, for a query or a form. Nested objects become `a[b]=c`. */
export function addPairs(pairs: string[], name: string, value: unknown, style: CollectionStyle, depth = 0): void {
  if (isMissing(value)) return;
  const what = `the value of '${name}'`;
  if (typeof value !== 'object') {
    pairs.push(`${encodeName(name)}=${percentEncode(textOf(value, what))}`);
    return;
  }
  if (depth >= MAX_DEPTH) {
    throw new Error(`the value of '${name.split('[', 1)[0]}' holds a cycle, or is nested more than ${MAX_DEPTH} deep`);
  }

  const items = itemsOf(value);
  if (!items) {
    const entries = entriesOf(value);
    if (!entries) addPairs(pairs, name, textOf(value, what), style);
    for (const [key, item] of entries ?? []) addPairs(pairs, `${name}[${key}]`, item, style, depth + 1);
  } else if (items.some((item) => itemsOf(item) ?? entriesOf(item))) {
    items.forEach((item, index) => addPairs(pairs, `${name}[${index}]`, item, style, depth + 1));
  } else if (SEPARATORS[style] === undefined) {
    for (const item of items) addPairs(pairs, style === 'brackets' ? `${name}[]` : name, item, style);
  } else if (items.length > 0) {
    pairs.push(`${encodeName(name)}=${items.map((item) => percentEncode(textOf(item, what))).join(SEPARATORS[style])}`);
  }
}
