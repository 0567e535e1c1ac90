import { declareParameter } from '../../contract/declarations.js';
import { Styled } from '../../text/styled.js';
import { requireEntries } from '../../text/values.js';

type Order = string | { property: string; direction?: 'asc' | 'desc' | 'ASC' | 'DESC' };

const DIRECTIONS = ['asc', 'desc'];

/** A page to ask for. The first page is 0. */
export interface Pageable {
  page?: number;
  size?: number;
  /** One or more sort orders, such as `'name,desc'` or `{ property: 'name', direction: 'desc' }`. */
  sort?: Order | readonly Order[];
}

/** The argument goes into the query as Spring Data reads it: `page=0&size=20&sort=name,desc`. */
export function Pageable(): ParameterDecorator {
  return declareParameter({ kind: 'query', expander: toQueryParameters });
}

function toQueryParameters(pageable: unknown): Styled {
  const { sort = [], ...otherFields } = Object.fromEntries(requireEntries(pageable, 'the pageable'));
  const orders = [sort].flat();

  // Each order is a `sort` parameter of its own, whatever the client's `collectionFormat` is.
  const sortParameters = orders.length > 0 ? new Styled(orders.map(toSortValue), 'exploded') : undefined;
  return new Styled({ ...otherFields, sort: sortParameters }, 'flat');
}

/** Returns an order as a comma-separated list, such as `name,desc`, so that its comma is not percent-encoded. */
function toSortValue(order: unknown): Styled {
  if (typeof order === 'string') return new Styled(order.split(','), 'csv');

  const fields = Object(order) as { property?: unknown; direction?: string };
  const { property, direction } = fields;
  if (typeof property !== 'string') throw invalidOrderError();

  if (!('direction' in fields)) return new Styled([property], 'csv');

  // An explicit `direction: undefined` is sent as `asc`.
  const lowerDirection = direction === undefined ? 'asc' : String(direction).toLowerCase();
  if (!DIRECTIONS.includes(lowerDirection)) throw invalidOrderError();

  return new Styled([property, lowerDirection], 'csv');
}

function invalidOrderError(): Error {
  return new Error("each 'sort' must be text, or { property, direction } with asc or desc");
}
