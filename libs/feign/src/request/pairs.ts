import { types } from 'node:util';
import { encodeName, percentEncode } from '../http/query.js';
import { Styled } from '../text/styled.js';
import { entriesOf, isMissing, itemsOf, textOf } from '../text/values.js';
import type { Writing } from './writing.js';

const MAX_DEPTH = 32;

/** Adds the encoded `name=value` pairs of a value, for a query or a form. */
export function addPairs(
  pairs: string[],
  name: string,
  value: unknown,
  writing: Writing,
  depth = 0,
  style = writing.collectionFormat,
): void {
  if (isMissing(value)) return;
  const what = `the value of '${name}'`;
  if (typeof value !== 'object') {
    pairs.push(`${encodeName(name)}=${percentEncode(textOf(value, what))}`);
    return;
  }
  if (depth >= MAX_DEPTH) {
    throw new Error(
      `the value of '${name.split(/[[.]/, 1)[0]}' holds a cycle, or is nested more than ${MAX_DEPTH} deep`,
    );
  }

  if (value instanceof Styled) return addStyled(pairs, name, value, writing, depth);
  const items = itemsOf(value);
  if (!items) {
    const entries = entriesOf(value);
    const hasDots = writing.nestedKeys === 'dots' && !types.isMap(value);
    if (!entries) addPairs(pairs, name, textOf(value, what), writing);
    for (const [key, item] of entries ?? [])
      addPairs(pairs, hasDots ? `${name}.${key}` : `${name}[${key}]`, item, writing, depth + 1, style);
  } else if (items.length === 0) {
    if (writing.emptyLists === 'send') addPairs(pairs, name, '', writing);
  } else if (items.some((item) => itemsOf(item) ?? entriesOf(item))) {
    items.forEach((item, index) => addPairs(pairs, `${name}[${index}]`, item, writing, depth + 1, style));
  } else if (style === 'exploded' || style === 'brackets') {
    for (const item of items) addPairs(pairs, style === 'brackets' ? `${name}[]` : name, item, writing, 0, style);
  } else {
    addStyled(pairs, name, new Styled(items, style), writing, depth);
  }
}

function addStyled(pairs: string[], name: string, styled: Styled, writing: Writing, depth: number): void {
  const { value, style } = styled;
  if (style === 'flat') {
    for (const [key, item] of entriesOf(value)!) addPairs(pairs, key, item, writing, depth + 1);
  } else if (style === 'media') {
    addPairs(pairs, name, value, writing, depth);
  } else if (style === 'json' || style === 'exploded' || style === 'brackets') {
    addPairs(pairs, name, value, writing, depth, style === 'json' ? undefined : style);
  } else {
    const text = styled.joined(`'${name}'`, percentEncode);
    if (text !== undefined) pairs.push(`${encodeName(name)}=${text}`);
    else addPairs(pairs, name, [], writing);
  }
}
