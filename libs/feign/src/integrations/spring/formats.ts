import { messageOf } from '../../http/errors.js';
import { compileDatePattern } from '../../text/dates.js';
import { Styled } from '../../text/styled.js';
import { requireEntries } from '../../text/values.js';
import { declareFormat, declareParameter } from '../../contract/declarations.js';

const ISO_PATTERNS = { DATE: 'yyyy-MM-dd', TIME: 'HH:mm:ss.SSSXXX', DATE_TIME: "yyyy-MM-dd'T'HH:mm:ss.SSSXXX" };

/** The text of a `LocalTime` or a `LocalDateTime`, which has no offset, and of an `OffsetTime`. */
const ISO_TEXTS: Readonly<Record<string, RegExp>> = {
  TIME: /^\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?$/,
  DATE_TIME: /^[\d-]{10}T\d\d:\d\d(:\d\d(\.\d+)?)?$/,
};

/** How a `Date` is written: in an ISO form, or by a pattern of Java's `DateTimeFormatter`. See the setting `timeZone`. */
export function DateTimeFormat({
  iso,
  pattern,
}: {
  iso?: keyof typeof ISO_PATTERNS;
  pattern?: string;
}): ParameterDecorator {
  try {
    const form = iso?.toUpperCase().replace('-', '_') as 'DATE';
    const chosen = pattern ?? ISO_PATTERNS[form];
    if (!chosen) throw new Error('@DateTimeFormat needs a pattern, or iso: DATE, TIME or DATE_TIME');
    return declareFormat(compileDatePattern(chosen, pattern ? undefined : ISO_TEXTS[form]));
  } catch (error) {
    return declareFormat('date', `${messageOf(error)}.`);
  }
}

DateTimeFormat.ISO = { DATE: 'DATE', TIME: 'TIME', DATE_TIME: 'DATE_TIME' } as const;

type Order = string | { property: string; direction?: 'asc' | 'desc' | 'ASC' | 'DESC' };

/** A page to ask for, counted from 0. */
export interface Pageable {
  page?: number;
  size?: number;
  /** Such as `'name,desc'` or `{ property: 'name', direction: 'desc' }`. */
  sort?: Order | readonly Order[];
}

function orderOf(order: unknown): Styled {
  if (typeof order === 'string') return new Styled(order.split(','), 'csv');
  const { property, direction = 'asc' } = Object(order) as Record<string, unknown>;
  if (typeof property === 'string' && /^(asc|desc)$/i.test(String(direction))) {
    return new Styled([property, ...('direction' in Object(order) ? [String(direction).toLowerCase()] : [])], 'csv');
  }
  throw new Error("each 'sort' must be text, or { property, direction } with asc or desc");
}

function toQuery(pageable: unknown): Styled {
  const { sort = [], ...rest } = Object.fromEntries(requireEntries(pageable, 'the pageable'));
  const orders = [sort].flat().map(orderOf);
  return new Styled({ ...rest, sort: orders.length > 0 ? new Styled(orders, 'exploded') : undefined }, 'flat');
}

/** The argument goes into the query as Spring Data reads it: `page=0&size=20&sort=name,desc`. */
export function Pageable(): ParameterDecorator {
  return declareParameter({ kind: 'query', expander: toQuery });
}
