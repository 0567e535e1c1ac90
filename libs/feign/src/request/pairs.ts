import { types } from 'node:util';
import type { CollectionStyle } from '../contract/metadata.js';
import { encodeName, percentEncode } from '../http/query.js';
import { Styled } from '../text/styled.js';
import { entriesOf, isMissing, itemsOf, textOf } from '../text/values.js';
import type { Writing } from './writing.js';

const MAX_DEPTH = 32;
/** Matches where the first nested key of a name such as `a[b]` or `a.b` starts. */
const START_OF_NESTED_KEY = /[[.]/;

/**
 * Adds the encoded `name=value` pairs of a value to `pairs`, for a query or a form. For example, the name `filter` with
 * `{ tags: ['a', 'b'] }` adds `filter[tags]=a` and `filter[tags]=b`.
 */
export function addPairs(
  pairs: string[],
  name: string,
  value: unknown,
  writing: Writing,
  depth = 0,
  listStyle = writing.collectionFormat,
): void {
  if (isMissing(value)) return;
  if (typeof value !== 'object') return addScalar(pairs, name, value);

  if (depth >= MAX_DEPTH) {
    const [rootName] = name.split(START_OF_NESTED_KEY, 1);
    throw new Error(`the value of '${rootName}' holds a cycle, or is nested more than ${MAX_DEPTH} deep`);
  }
  if (value instanceof Styled) return addStyled(pairs, name, value, writing, depth);

  const items = itemsOf(value);
  if (items) return addList(pairs, name, items, writing, depth, listStyle);

  const entries = entriesOf(value);
  // An object such as a `Date` or a `URL` has no entries, and is written as text.
  if (!entries) return addScalar(pairs, name, value);

  // A `Map` always gets brackets, as Spring writes `a[key]` for a map and `a.name` for a property.
  const usesDots = writing.nestedKeys === 'dots' && !types.isMap(value);
  for (const [key, item] of entries) {
    const nestedName = usesDots ? `${name}.${key}` : `${name}[${key}]`;
    addPairs(pairs, nestedName, item, writing, depth + 1, listStyle);
  }
}

function addScalar(pairs: string[], name: string, value: unknown): void {
  const text = textOf(value, `the value of '${name}'`);
  pairs.push(`${encodeName(name)}=${percentEncode(text)}`);
}

function addEmptyList(pairs: string[], name: string, writing: Writing): void {
  if (writing.emptyLists === 'send') addScalar(pairs, name, '');
}

function isListOrObject(value: unknown): boolean {
  return itemsOf(value) !== undefined || entriesOf(value) !== undefined;
}

function addList(
  pairs: string[],
  name: string,
  items: unknown[],
  writing: Writing,
  depth: number,
  listStyle: CollectionStyle,
): void {
  if (items.length === 0) return addEmptyList(pairs, name, writing);

  // Nested items need an index whatever the style, as in `a[0][b]=1`, to show which values belong together.
  if (items.some(isListOrObject)) {
    items.forEach((item, index) => addPairs(pairs, `${name}[${index}]`, item, writing, depth + 1, listStyle));
  } else if (listStyle === 'exploded' || listStyle === 'brackets') {
    const itemName = listStyle === 'brackets' ? `${name}[]` : name;
    // These items are leaves. With the list's own depth, a `Date` among them could be refused as nested too deeply.
    const itemDepth = 0;
    for (const item of items) addPairs(pairs, itemName, item, writing, itemDepth, listStyle);
  } else {
    addStyled(pairs, name, new Styled(items, listStyle), writing, depth);
  }
}

function addStyled(pairs: string[], name: string, styled: Styled, writing: Writing, depth: number): void {
  const { value, style } = styled;
  switch (style) {
    case 'flat':
      for (const [key, item] of entriesOf(value)!) addPairs(pairs, key, item, writing, depth + 1);
      return;
    case 'media':
    case 'json':
      // These two styles say how a part of a multipart body is written. As a pair, the value is written like any other.
      return addPairs(pairs, name, value, writing, depth);
    case 'exploded':
      return addPairs(pairs, name, value, writing, depth, style);
    case 'brackets':
      return addPairs(pairs, name, value, { ...writing, nestedKeys: 'brackets' }, depth, style);
    default: {
      const joined = styled.joined(`'${name}'`, percentEncode);
      if (joined === undefined) addEmptyList(pairs, name, writing);
      else pairs.push(`${encodeName(name)}=${joined}`);
    }
  }
}
