import type { CollectionStyle } from '../contract/metadata.js';
import { encodeName, percentEncode } from '../http/query.js';
import { Styled } from '../text/styled.js';
import { entriesOf, isMissing, itemsOf, textOf } from '../text/values.js';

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

  if (value instanceof Styled) return addStyled(pairs, name, value, style, depth);
  const items = itemsOf(value);
  if (!items) {
    const entries = entriesOf(value);
    if (!entries) addPairs(pairs, name, textOf(value, what), style);
    for (const [key, item] of entries ?? []) addPairs(pairs, `${name}[${key}]`, item, style, depth + 1);
  } else if (items.some((item) => itemsOf(item) ?? entriesOf(item))) {
    items.forEach((item, index) => addPairs(pairs, `${name}[${index}]`, item, style, depth + 1));
  } else if (style === 'exploded' || style === 'brackets') {
    for (const item of items) addPairs(pairs, style === 'brackets' ? `${name}[]` : name, item, style);
  } else {
    addStyled(pairs, name, new Styled(items, style), style, depth);
  }
}

function addStyled(pairs: string[], name: string, styled: Styled, outer: CollectionStyle, depth: number): void {
  const { value, style } = styled;
  if (style === 'flat') {
    for (const [key, item] of entriesOf(value)!) addPairs(pairs, key, item, outer, depth + 1);
  } else if (style === 'json' || style === 'exploded' || style === 'brackets') {
    addPairs(pairs, name, value, style === 'json' ? outer : style, depth);
  } else {
    const text = styled.joined(`'${name}'`, percentEncode);
    if (text !== undefined) pairs.push(`${encodeName(name)}=${text}`);
  }
}
