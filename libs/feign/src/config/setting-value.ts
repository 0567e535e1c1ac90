import type { Binding } from '../settings/assignment.js';
import type { Kind } from '../settings/kinds.js';
import { mayQuote, UNRESOLVED_IN_SECRET, UnresolvedPlaceholder } from '../settings/placeholder.js';
import { type Key, splitList } from '../sources/property.js';
import { takeMapKey } from './find-setting.js';
import type { RoutedProperty } from './routed-property.js';

const DIGITS = /^\d+$/;

/** An item of a list that has fields, such as a server with its `url` and its `metadata`. */
interface ItemWithFields {
  readonly metadata?: object;
}

/** Tells whether a property leaves its setting to the lower sources. A null, an empty variable and `${NAME:}` do that. */
export function isUnset({ property, set }: RoutedProperty, kind: Kind, { resolve }: Binding): boolean {
  const { value, isEmpty: isWrittenWithoutValue } = property;
  if (isWrittenWithoutValue) {
    // A header or a query parameter may be blank on purpose. Those are the settings whose lists are `verbatim`.
    const isBlankOnPurpose = kind.facts.list === 'verbatim' && value === '';
    return !isBlankOnPurpose;
  }
  if (set.isEnvironment) return value === '';

  try {
    // A literal `''` is a value. Only a placeholder that resolves to nothing is unset.
    return value !== '' && resolve(value) === '';
  } catch {
    // The mistake is reported when the value is read, unless a higher source replaces it.
    return false;
  }
}

/**
 * Puts the value of a setting together from its properties: a text, or a list. The message of an error continues a
 * sentence that starts with the setting's name.
 * @param entries Their keys hold what follows the setting's name: nothing, an index such as `[0]`, or `[0].url`.
 */
export function readSettingValue(kind: Kind, entries: readonly RoutedProperty[], binding: Binding): unknown {
  const last = entries.at(-1)!;
  const isSingleValue = last.key.text === '';
  if (!isSingleValue) return readList(kind, entries, binding);

  const text = readText(last, kind, binding);
  return kind.facts.list === 'commas' ? splitList(text) : text;
}

function readList(kind: Kind, entries: readonly RoutedProperty[], binding: Binding): unknown[] {
  if (!kind.facts.list) throw new Error('takes one value, not a list or a section');

  const itemsByIndex = new Map<number, string | ItemWithFields>();
  for (const entry of entries) {
    if (entry.key.text === '') continue;

    const { head, tail: field } = entry.key;
    if (!DIGITS.test(head)) throw new Error(`is a list, and has no key '${head}'`);

    const index = Number(head);
    const text = readText(entry, kind, binding);
    if (field.text === '') {
      itemsByIndex.set(index, text);
    } else {
      const item = (itemsByIndex.get(index) ?? {}) as ItemWithFields;
      itemsByIndex.set(index, withField(item, field, text));
    }
  }

  const indexes = [...itemsByIndex.keys()].sort((left, right) => left - right);
  return indexes.map((index) => itemsByIndex.get(index));
}

/** Returns a copy of an item with one more field, such as `url` or `metadata.zone`. */
function withField(item: ItemWithFields, field: Key, text: string): ItemWithFields {
  const metadataKey = field.after('metadata');
  if (!metadataKey || metadataKey.text === '') return { ...item, [field.text.toLowerCase()]: text };

  const { name } = takeMapKey(metadataKey, { isHeader: false });
  return { ...item, metadata: { ...item.metadata, [name]: text } };
}

/** Returns the value of a property with its placeholders resolved. An environment variable has no placeholders. */
function readText({ property, set }: RoutedProperty, kind: Kind, binding: Binding): string {
  if (property.flaw) throw new Error(property.flaw);
  binding.noteUse?.(property);
  if (set.isEnvironment) return property.value;

  try {
    return binding.resolve(property.value);
  } catch (error) {
    const isSecret = kind.facts.secret || property.isSecret;
    throw mayQuote(property.value, isSecret) ? error : new UnresolvedPlaceholder(UNRESOLVED_IN_SECRET);
  }
}
