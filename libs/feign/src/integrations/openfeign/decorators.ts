import {
  addHeaders,
  type ClassOrMethodDecorator,
  declare,
  type DeclaredHeaders,
  declareParameter,
  keepContentType,
  setVerb,
} from '../../contract/declarations.js';

export function declareRequestLine(line: string): MethodDecorator {
  return declare((draft) => {
    const [, token, path = ''] = /^\s*([\w!#$%&'*+.^`|~-]+)(?:\s+(.*?))??(?:\s+HTTP\/[\d.]+)?\s*$/s.exec(line) ?? [];
    // A word in lower case that stands alone is a path without its verb.
    const verb = path === '' && /[a-z]/.test(token ?? '') ? undefined : token;
    if (!verb) draft.problems.push(`@RequestLine must start with a verb, as in 'GET /users'.`);
    setVerb(draft, verb ?? 'GET');
    draft.path = path;
  });
}

/** Turns an argument into text: a function, an object with `expand`, or a class of such objects. */
export type Expander<T = never> =
  ((value: T) => string) | { expand(value: T): string } | (new () => { expand(value: T): string });

function toFunction(expander: Expander<unknown>): (value: unknown) => string {
  if (typeof expander !== 'function') return (value) => expander.expand(value);
  const isClass = 'expand' in ((expander.prototype as object | undefined) ?? {});
  return isClass ? toFunction(new (expander as new () => Expander<unknown>)()) : (expander as () => string);
}

/** Fills `{name}` in the request line, the headers and the body template. If none has it, it joins the body. */
export function Param(name: string, expander?: Expander | { expander: Expander }): ParameterDecorator {
  const given = (expander && 'expander' in expander ? expander.expander : expander) as Expander<unknown> | undefined;
  return declareParameter({ kind: 'variable', name, expander: given && toFunction(given) });
}

/** Headers of a class or method: `@Headers('Accept: text/csv', 'Authorization: Bearer {token}')`. */
export function Headers(...headers: DeclaredHeaders[]): ClassOrMethodDecorator {
  return declare((draft) => {
    const before = draft.headers.length;
    for (const each of headers) addHeaders(draft, each);
    keepContentType(draft, before);
  });
}

/** An object or `Map` of query parameters. */
export function QueryMap(): ParameterDecorator {
  return declareParameter({ kind: 'query' });
}

/** An object or `Map` of headers. */
export function HeaderMap(): ParameterDecorator {
  return declareParameter({ kind: 'header' });
}

/** A body template. Values are escaped for the declared `Content-Type`. */
export function Body(template: string): MethodDecorator {
  return declare((draft) => (draft.bodyTemplate = template));
}
