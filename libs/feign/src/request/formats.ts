import { types } from 'node:util';
import type { CollectionStyle, ParameterFormat, ParameterMetadata, ValueFormat } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { dateOf, type DateWriter, localDateOf } from '../text/dates.js';
import { Styled } from '../text/styled.js';
import { entriesOf, itemsOf, jsonOf, requireEntries, textOf } from '../text/values.js';
import { toJson } from './json.js';
import type { Writing } from './writing.js';

/** A parameter, with the settings by which its method writes values. */
export type Parameter = ParameterMetadata & { readonly writing?: Writing };

type Formatter = (value: unknown) => unknown;

const DATE_FORMATS: Readonly<Record<string, (date: Date) => string>> = {
  'http-date': (date) => date.toUTCString(),
  'epoch-seconds': (date) => String(Math.floor(date.getTime() / 1000)),
  'epoch-millis': (date) => String(date.getTime()),
};
const COMMA_AND_OPTIONAL_SPACE = /, ?/;

/** Returns a function that applies `format` to each item of a list, or to a value that is not a list. */
export function perItem(format: Formatter): Formatter {
  return (value) => {
    const items = itemsOf(value);
    return items ? items.map((item) => format(item)) : format(value);
  };
}

/** Applies a parameter's format to its argument, which must not be null or undefined. */
export function applyFormat(parameter: Parameter, value: unknown): unknown {
  const { format, name, index, writing } = parameter;
  if (format === undefined) return value;

  const label = name === undefined ? `argument ${index + 1}` : `'${name}'`;
  if (typeof format !== 'object' && appliesToWholeArgument(format, name, value)) {
    return formatValue(format, label, value, writing);
  }

  const entries = requireEntries(value, label).map(([key, item]): [string, unknown] => {
    const entryFormat = findEntryFormat(format, key);
    return [key, entryFormat ? formatValue(entryFormat, `'${key}'`, item, writing) : item];
  });
  return copyWithEntries(value as object, entries);
}

/**
 * Whether the format applies to the argument itself. Otherwise the argument is an object of names and values, as for a
 * `@Query()` without a name, and the format applies to each value.
 */
function appliesToWholeArgument(format: ValueFormat, parameterName: string | undefined, value: unknown): boolean {
  if (parameterName !== undefined) return true;
  if (format === 'flat' || isMediaTypeList(format)) return true;
  return entriesOf(value) === undefined;
}

/** Whether the format lists the media types of a file, such as `image/png, image/jpeg`. */
function isMediaTypeList(format: ValueFormat): boolean {
  return typeof format === 'string' && format.includes('/');
}

function findEntryFormat(format: ParameterFormat, key: string): ValueFormat | undefined {
  if (typeof format !== 'object') return format;
  return Object.hasOwn(format, key) ? format[key] : undefined;
}

function formatValue(format: ValueFormat, label: string, value: unknown, writing: Writing | undefined): unknown {
  try {
    const formatter = formatterFor(format, writing);
    return formatter(value);
  } catch (error) {
    const formatLabel = typeof format === 'string' ? `the format ${format}` : 'its format';
    throw new Error(`${label} does not fit ${formatLabel}: ${messageOf(error)}`, { cause: error });
  }
}

/**
 * Returns the function that applies a format. A style such as `csv` only wraps the value, and is applied when the value
 * is written.
 */
function formatterFor(format: ValueFormat, writing: Writing | undefined): Formatter {
  const timeZone = writing?.timeZone ?? 'UTC';
  if (typeof format === 'function') {
    if ('takesTimeZone' in format) return perItem((item) => (format as DateWriter)(item, timeZone));
    return perItem((item) => textOf(format(item as never), 'its result'));
  }

  if (format === 'date') return perItem((item) => localDateOf(item, timeZone).toISOString().split('T')[0]);
  const formatDate = DATE_FORMATS[format];
  if (formatDate) return perItem((item) => formatDate(dateOf(item)));

  if (isMediaTypeList(format)) return (value) => new Styled(value, 'media', format.split(COMMA_AND_OPTIONAL_SPACE));
  if (format === 'json') return (value) => new Styled(toJson(value, writing), format);
  if (format === 'flat') return (value) => new Styled(Object.fromEntries(requireEntries(value, 'it')), format);

  return (value) => {
    const styled = new Styled(value, format as CollectionStyle);
    // Joining throws if an item cannot be written as text. Doing it now lets the error name the format.
    styled.joined('it');
    return styled;
  };
}

/** Copies an object with new values for some entries. The copy keeps its kind, its nulls and its repeated names. */
export function copyWithEntries(original: object, entries: [string, unknown][]): object {
  if (original instanceof URLSearchParams || original instanceof FormData) {
    const copy = original instanceof FormData ? new FormData() : new URLSearchParams();
    for (const [key, item] of entries) {
      const field = item instanceof Blob ? item : textOf(item, `'${key}'`);
      copy.append(key, field as string);
    }
    return copy;
  }
  // `entries` lacks the nulls. So the original's entries are copied first, and the new values then replace theirs.
  if (types.isMap(original)) return new Map([...original, ...entries]);

  const isIterable = Symbol.iterator in original;
  const properties = isIterable ? Object.fromEntries(original as Map<string, unknown>) : (jsonOf(original) as object);
  return { ...properties, ...Object.fromEntries(entries) };
}
