import { declareParameter } from '../../contract/declarations.js';
import type { ParameterMetadata } from '../../contract/metadata.js';

/** The attributes of a parameter's decorator. */
export interface ParameterOptions {
  name?: string;
  /** An alias of `name`. */
  value?: string;
  /** `true` refuses null and undefined, which are otherwise left out. `false` makes a last path variable optional. */
  required?: boolean;
  /** The value that is sent if the argument is null or undefined. */
  defaultValue?: unknown;
}

function parameterDecoratorFor(kind: ParameterMetadata['kind']) {
  return (nameOrOptions: string | ParameterOptions = {}): ParameterDecorator => {
    const options: ParameterOptions = typeof nameOrOptions === 'string' ? { name: nameOrOptions } : nameOrOptions;
    const name = options.name === undefined ? options.value : options.name;
    return declareParameter({ kind, name, required: options.required, defaultValue: options.defaultValue });
  };
}

/** Fills `{name}` in the path. */
export const PathVariable = parameterDecoratorFor('path');
/** Sends the argument as a query parameter. Without a name, the argument is an object of query parameters. */
export const RequestParam = parameterDecoratorFor('query');
/** Sends the argument as a header. Without a name, the argument is an object of headers. */
export const RequestHeader = parameterDecoratorFor('header');
/** Sends the argument as a part of a multipart body. */
export const RequestPart = parameterDecoratorFor('part');
/** Sends the argument as a cookie. */
export const CookieValue = parameterDecoratorFor('cookie');
/**
 * Writes `;name=value` in place of `{name}` in the path, or else at its end. An object gives one pair for each entry.
 */
export const MatrixVariable = parameterDecoratorFor('matrix');

/** Sends the argument as the request's body. */
export function RequestBody({ required }: { required?: boolean } = {}): ParameterDecorator {
  return declareParameter({ kind: 'body', required });
}

/** Sends each entry of an object or a `Map` as a query parameter. */
export function SpringQueryMap(): ParameterDecorator {
  return declareParameter({ kind: 'query' });
}
