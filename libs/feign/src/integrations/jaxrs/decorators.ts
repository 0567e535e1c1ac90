import {
  addMediaTypes,
  type ClassOrMethodDecorator,
  declare,
  declareParameter,
  setVerb,
} from '../../contract/declarations.js';
import type { ParameterMetadata } from '../../contract/metadata.js';

const verb = (name: string) => (): MethodDecorator => declare((draft) => setVerb(draft, name));
const parameter =
  (kind: ParameterMetadata['kind']) =>
  (name: string): ParameterDecorator =>
    declareParameter({ kind, name });

/** Sends a GET. */
export const GET = verb('GET');
/** Sends a HEAD. */
export const HEAD = verb('HEAD');
/** Sends a POST. */
export const POST = verb('POST');
/** Sends a PUT. */
export const PUT = verb('PUT');
/** Sends a PATCH. */
export const PATCH = verb('PATCH');
/** Sends a DELETE. */
export const DELETE = verb('DELETE');
/** Sends an OPTIONS. */
export const OPTIONS = verb('OPTIONS');

/** A method's path, or a class's path prefix. */
export function Path(path: string): ClassOrMethodDecorator {
  return declare((draft) => (draft.path = path));
}

/** The request's `Content-Type`: the first one given. */
export function Consumes(...types: string[]): ClassOrMethodDecorator {
  return declare((draft) => addMediaTypes(draft, types, []));
}

/** The request's `Accept`. */
export function Produces(...types: string[]): ClassOrMethodDecorator {
  return declare((draft) => addMediaTypes(draft, [], types));
}

/** Fills `{name}` in the path. */
export const PathParam = parameter('path');
/** A query parameter. */
export const QueryParam = parameter('query');
/** A header. */
export const HeaderParam = parameter('header');
/** A field of a URL-encoded form. */
export const FormParam = parameter('field');
