import {
  addMediaTypes,
  type ClassOrMethodDecorator,
  declare,
  declareParameter,
  setVerb,
} from '../../contract/declarations.js';
import type { ParameterMetadata } from '../../contract/metadata.js';

function verbDecoratorFor(verb: string) {
  return (): MethodDecorator => declare((draft) => setVerb(draft, verb));
}

function parameterDecoratorFor(kind: ParameterMetadata['kind']) {
  return (name: string): ParameterDecorator => declareParameter({ kind, name });
}

/** Sends a GET. */
export const GET = verbDecoratorFor('GET');
/** Sends a HEAD. */
export const HEAD = verbDecoratorFor('HEAD');
/** Sends a POST. */
export const POST = verbDecoratorFor('POST');
/** Sends a PUT. */
export const PUT = verbDecoratorFor('PUT');
/** Sends a PATCH. */
export const PATCH = verbDecoratorFor('PATCH');
/** Sends a DELETE. */
export const DELETE = verbDecoratorFor('DELETE');
/** Sends an OPTIONS. */
export const OPTIONS = verbDecoratorFor('OPTIONS');

/** Declares a method's path, or a class's path prefix. */
export function Path(path: string): ClassOrMethodDecorator {
  return declare((draft) => {
    draft.path = path;
  });
}

/** Declares the request's `Content-Type`. Of several types, the first without a wildcard is sent. */
export function Consumes(...types: string[]): ClassOrMethodDecorator {
  return declare((draft) => addMediaTypes(draft, types, /* produces */ []));
}

/** Declares the request's `Accept`. */
export function Produces(...types: string[]): ClassOrMethodDecorator {
  return declare((draft) => addMediaTypes(draft, /* consumes */ [], types));
}

/** Fills `{name}` in the path. */
export const PathParam = parameterDecoratorFor('path');
/** Sends the argument as a query parameter. */
export const QueryParam = parameterDecoratorFor('query');
/** Sends the argument as a header. */
export const HeaderParam = parameterDecoratorFor('header');
/** Sends the argument as a field of a URL-encoded form. */
export const FormParam = parameterDecoratorFor('field');
