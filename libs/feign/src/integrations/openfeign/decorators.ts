import {
  addHeaders,
  type ClassOrMethodDecorator,
  declare,
  type DeclaredHeaders,
  declareParameter,
  sendContentTypeWithoutBody,
} from '../../contract/declarations.js';

/** Turns an argument into text: a function, an object with `expand`, or a class of such objects. */
export type Expander<T = never> =
  ((value: T) => string) | { expand(value: T): string } | (new () => { expand(value: T): string });

type ExpanderFunction = (value: unknown) => string;
type ExpanderObject = { expand: ExpanderFunction };

function toExpanderFunction(expander: Expander | undefined): ExpanderFunction | undefined {
  if (!expander) return expander;

  const instance = isExpanderClass(expander) ? new expander() : expander;
  if (typeof instance === 'function') return instance as ExpanderFunction;
  return (value) => (instance as ExpanderObject).expand(value);
}

function isExpanderClass(expander: Expander): expander is new () => ExpanderObject {
  if (typeof expander !== 'function') return false;

  // An arrow function has no prototype.
  const prototype = (expander.prototype ?? {}) as object;
  return 'expand' in prototype;
}

/**
 * Fills `{name}` in the request line, the headers and the body template. If none of them has that variable, the
 * argument is sent as a field of the body.
 */
export function Param(name: string, expander?: Expander | { expander: Expander }): ParameterDecorator {
  const isWrapped = expander && 'expander' in expander;
  const unwrapped = isWrapped ? expander.expander : expander;
  return declareParameter({ kind: 'variable', name, expander: toExpanderFunction(unwrapped) });
}

/** Declares headers of a class or a method, as in `@Headers('Accept: text/csv', 'Authorization: Bearer {token}')`. */
export function Headers(...headers: DeclaredHeaders[]): ClassOrMethodDecorator {
  return declare((draft) => {
    const firstAddedHeaderIndex = draft.headers.length;
    for (const declared of headers) addHeaders(draft, declared);
    sendContentTypeWithoutBody(draft, firstAddedHeaderIndex);
  });
}

/** Sends each entry of an object or a `Map` as a query parameter. */
export function QueryMap(): ParameterDecorator {
  return declareParameter({ kind: 'query' });
}

/** Sends each entry of an object or a `Map` as a header. */
export function HeaderMap(): ParameterDecorator {
  return declareParameter({ kind: 'header' });
}

/** Declares a template for the body. The values of its `{variables}` are escaped for the declared `Content-Type`. */
export function Body(template: string): MethodDecorator {
  return declare((draft) => {
    draft.bodyTemplate = template;
  });
}
