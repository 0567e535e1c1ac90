import { type ClassOrMethodDecorator, declare } from '../../contract/declarations.js';
import { applyMapping, type MappingOptions } from './mappings.js';

/** The attributes of `@HttpExchange` and its shorthands. */
export interface ExchangeAttributes extends Pick<MappingOptions, 'value' | 'method' | 'headers' | 'version'> {
  /** The path. `value` is an alias. */
  url?: string;
  /** The request's `Content-Type`. If it is that of a form, each `@RequestParam` is sent as a field of the form. */
  contentType?: string;
  /** The request's `Accept`. */
  accept?: string | readonly string[];
}

/**
 * On a method, it declares the route. On a class, it declares the path prefix, verb, headers and media types of all
 * methods.
 */
export function HttpExchange(exchange: string | ExchangeAttributes = {}): ClassOrMethodDecorator {
  const { url, contentType, accept, ...otherAttributes } = toAttributes(exchange);
  return declare((draft) => {
    applyMapping(draft, { ...otherAttributes, path: url, consumes: contentType, produces: accept });
    draft.queryJoinsForm = true;
  });
}

function toAttributes(exchange: string | ExchangeAttributes): ExchangeAttributes {
  return typeof exchange === 'string' ? { url: exchange } : exchange;
}

function exchangeDecoratorFor(method: MappingOptions['method']) {
  return (attributes: string | Omit<ExchangeAttributes, 'method'> = {}): MethodDecorator =>
    HttpExchange({ ...toAttributes(attributes), method });
}

/** `@HttpExchange` for GET. */
export const GetExchange = exchangeDecoratorFor('GET');
/** `@HttpExchange` for POST. */
export const PostExchange = exchangeDecoratorFor('POST');
/** `@HttpExchange` for PUT. */
export const PutExchange = exchangeDecoratorFor('PUT');
/** `@HttpExchange` for PATCH. */
export const PatchExchange = exchangeDecoratorFor('PATCH');
/** `@HttpExchange` for DELETE. */
export const DeleteExchange = exchangeDecoratorFor('DELETE');
