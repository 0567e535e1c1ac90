import { types } from 'node:util';
import type { CollectionStyle, ParameterMetadata, ValueFormat } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { dateOf, type DateWriter, localDateOf } from '../text/dates.js';
import { Styled } from '../text/styled.js';
import { entriesOf, itemsOf, jsonOf, requireEntries, textOf } from '../text/values.js';
import { toJson } from './json.js';
import type { Writing } from './writing.js';

/** A parameter, with its method's way of writing. */
export type Parameter = ParameterMetadata & { readonly writing?: Writing };

type Write = (value: unknown) => unknown;

const DATES: Readonly<Record<string, (date: Date) => string>> = {
  'http-date': (date) => date.toUTCString(),
  'epoch-seconds': (date) => String(Math.floor(date.getTime() / 1000)),
  'epoch-millis': (date) => String(date.getTime()),
};

export const eachItem =
  (write: Write): Write =>
  (value) =>
    itemsOf(value)?.map((item) => write(item)) ?? write(value);

function writerOf(format: ValueFormat, writing: Writing | undefined): Write {
  const { timeZone = 'UTC' } = writing ?? {};
  if (typeof format === 'function') {
    if ('takesTimeZone' in format) return eachItem((item) => (format as DateWriter)(item, timeZone));
    return eachItem((item) => textOf(format(item as never), 'its result'));
  }
  if (format === 'date') return eachItem((item) => localDateOf(item, timeZone).toISOString().split('T')[0]);
  const date = DATES[format];
  if (date) return eachItem((item) => date(dateOf(item)));
  if (format.includes('/')) return (value) => new Styled(value, 'media', format.split(/, ?/));
  if (format === 'json') return (value) => new Styled(toJson(value, writing), format);
  if (format === 'flat') return (value) => new Styled(Object.fromEntries(requireEntries(value, 'it')), format);
  return (value) => {
    const styled = new Styled(value, format as CollectionStyle);
    styled.joined('it');
    return styled;
  };
}

function write(format: ValueFormat, name: string, value: unknown, writing: Writing | undefined): unknown {
  try {
    return writerOf(format, writing)(value);
  } catch (error) {
    const label = typeof format === 'string' ? `the format ${format}` : 'its format';
    throw new Error(`${name} does not fit ${label}: ${messageOf(error)}`, { cause: error });
  }
}

/** A copy of the same kind, which keeps its nulls and its repeated names. */
function withEntries(value: object, entries: [string, unknown][]): object {
  if (value instanceof URLSearchParams || value instanceof FormData) {
    const copy = value instanceof FormData ? new FormData() : new URLSearchParams();
    for (const [key, item] of entries) {
      copy.append(key, (item instanceof Blob ? item : textOf(item, `'${key}'`)) as string);
    }
    return copy;
  }
  if (types.isMap(value)) return new Map([...value, ...entries]);
  const all = Symbol.iterator in value ? Object.fromEntries(value as Map<string, unknown>) : (jsonOf(value) as object);
  return { ...all, ...Object.fromEntries(entries) };
}

/** Applies a parameter's format to its argument, which is not missing. */
export function formatted({ format, name, index, writing }: Parameter, value: unknown): unknown {
  if (format === undefined) return value;
  const what = name === undefined ? `argument ${index + 1}` : `'${name}'`;
  const isForWhole = typeof format === 'string' && (format === 'flat' || format.includes('/'));
  if (typeof format !== 'object' && (name !== undefined || isForWhole || !entriesOf(value)))
    return write(format, what, value, writing);
  const entries = requireEntries(value, what).map(([key, item]): [string, unknown] => {
    const own = typeof format !== 'object' ? format : Object.hasOwn(format, key) && format[key];
    return [key, own ? write(own, `'${key}'`, item, writing) : item];
  });
  return withEntries(value as object, entries);
}
