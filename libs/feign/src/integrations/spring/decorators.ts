import {
  addHeaders,
  addMediaTypes,
  type ClassOrMethodDecorator,
  declare,
  type DeclaredHeaders,
  declareParameter,
  type Draft,
  keepContentType,
  setVerb,
} from '../../contract/declarations.js';
import type { ParameterMetadata } from '../../contract/metadata.js';
import { findUnknownOptions } from '../../text/unknown-options.js';

type Verb = 'GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS' | 'TRACE';
/** Java's attributes are lists, of which a client can use one item. */
type One<T> = T | readonly T[];

/** The attributes of `@RequestMapping` and its shorthands. */
export interface MappingOptions {
  path?: One<string>;
  /** An alias of `path`. */
  value?: One<string>;
  /** A label, which changes no request. */
  name?: string;
  /** `GET` if neither the method nor its class names one. */
  method?: One<Verb>;
  /** `'Name=value'` or `'Name: value'`. A condition such as `'!Name'` is for a server, and is left out. */
  headers?: DeclaredHeaders;
  /** Fixed query parameters: `'name=value'`. A condition such as `'!name'` is left out. */
  params?: string | readonly string[];
  /** The request's `Content-Type`. */
  consumes?: string | readonly string[];
  /** The request's `Accept`. */
  produces?: string | readonly string[];
  /** The API version, which is sent as the setting `apiVersion` says. */
  version?: string;
}

/** `!name` and `name!=value` say what a request must not have. */
const isNegation = (condition: string): boolean => /^\s*!|^[^=:]*!=/.test(condition);
/** A header's bare name says that the request must have it, which is a parameter's business. */
const isSendable = (header: string): boolean => !isNegation(header) && !/^\s*[\w-]+\s*$/.test(header);
const isList = (value: unknown): value is readonly string[] => Array.isArray(value);

function only<T extends string>(draft: Draft, attribute: string, given: One<T> = []): T | undefined {
  const [first, ...others] = [given].flat() as T[];
  if (others.length > 0)
    draft.problems.push(`its mapping has several values of '${attribute}', and a client can use only one. Keep one.`);
  return first;
}

const MAPPING_ATTRIBUTES = ['name', 'value', 'path', 'method', 'version', 'headers', 'params', 'consumes', 'produces'];

function applyMapping(draft: Draft, mapping: One<string> | MappingOptions): void {
  const options: MappingOptions = typeof mapping === 'string' || isList(mapping) ? { path: mapping } : mapping;
  const { value, path = value, method, version, headers = [], params = [], consumes = [], produces = [] } = options;
  for (const { name } of findUnknownOptions(options, MAPPING_ATTRIBUTES)) {
    draft.problems.push(`a mapping has no attribute '${name}'. Remove it.`);
  }
  const [chosenPath, verb] = [only(draft, 'path', path), only(draft, 'method', method)];
  if (chosenPath !== undefined) draft.path = chosenPath;
  if (verb) setVerb(draft, verb);
  // `1.2+` serves that version and later ones.
  if (version) Object.assign(draft, { version: String(version).replace(/\+$/, ''), needsVersion: true });
  const before = draft.headers.length;
  addHeaders(
    draft,
    typeof headers === 'string' || isList(headers) ? [headers].flat().filter(isSendable) : headers,
    /[=:]/,
  );
  addMediaTypes(draft, [consumes].flat(), [produces].flat());
  keepContentType(draft, before);
  draft.query.push(...[params].flat().filter((pair) => !isNegation(pair)));
}

/** On a method, its route. On a class, the path prefix, headers and media types of all its methods. */
export function RequestMapping(mapping: One<string> | MappingOptions = {}): ClassOrMethodDecorator {
  return declare((draft) => {
    applyMapping(draft, mapping);
    draft.impliedVerb = 'GET';
  });
}

function shorthand(verb: string) {
  return (mapping: One<string> | Omit<MappingOptions, 'method'> = {}): MethodDecorator =>
    declare((draft) => {
      setVerb(draft, verb);
      applyMapping(draft, mapping);
    });
}

/** `@RequestMapping` for GET. */
export const GetMapping = shorthand('GET');
/** `@RequestMapping` for POST. */
export const PostMapping = shorthand('POST');
/** `@RequestMapping` for PUT. */
export const PutMapping = shorthand('PUT');
/** `@RequestMapping` for PATCH. */
export const PatchMapping = shorthand('PATCH');
/** `@RequestMapping` for DELETE. */
export const DeleteMapping = shorthand('DELETE');

/** The attributes of `@HttpExchange` and its shorthands. */
export interface ExchangeAttributes extends Pick<MappingOptions, 'value' | 'method' | 'headers' | 'version'> {
  /** The path. `value` is an alias. */
  url?: string;
  /** With a form, request parameters are its fields. */
  contentType?: string;
  accept?: string | readonly string[];
}

/** On a method, its route. On a class, the path prefix, verb, headers and media types of all its methods. */
export function HttpExchange(exchange: string | ExchangeAttributes = {}): ClassOrMethodDecorator {
  const { url, contentType, accept, ...rest } =
    typeof exchange === 'string' ? ({ url: exchange } as ExchangeAttributes) : exchange;
  return declare((draft) => {
    applyMapping(draft, { ...rest, path: url, consumes: contentType, produces: accept });
    draft.queryJoinsForm = true;
  });
}

function exchange(method: MappingOptions['method']) {
  return (attributes: string | Omit<ExchangeAttributes, 'method'> = {}): MethodDecorator =>
    HttpExchange({ ...(typeof attributes === 'string' ? { url: attributes } : attributes), method });
}

/** `@HttpExchange` for GET. */
export const GetExchange = exchange('GET');
/** `@HttpExchange` for POST. */
export const PostExchange = exchange('POST');
/** `@HttpExchange` for PUT. */
export const PutExchange = exchange('PUT');
/** `@HttpExchange` for PATCH. */
export const PatchExchange = exchange('PATCH');
/** `@HttpExchange` for DELETE. */
export const DeleteExchange = exchange('DELETE');

/** The attributes of a parameter's decorator. */
export interface ParameterOptions {
  name?: string;
  /** An alias of `name`. */
  value?: string;
  /** `true` refuses null and undefined, which are otherwise left out. `false` makes a last path variable optional. */
  required?: boolean;
  defaultValue?: unknown;
}

function parameter(kind: ParameterMetadata['kind']) {
  return (options: string | ParameterOptions = {}): ParameterDecorator => {
    const { value, name = value, required, defaultValue } = typeof options === 'string' ? { name: options } : options;
    return declareParameter({ kind, name, required, defaultValue });
  };
}

/** Fills `{name}` in the path. */
export const PathVariable = parameter('path');
/** A query parameter; without a name, an object of them. */
export const RequestParam = parameter('query');
/** A header; without a name, an object of them. */
export const RequestHeader = parameter('header');
/** A part of a multipart body. */
export const RequestPart = parameter('part');
/** A cookie. */
export const CookieValue = parameter('cookie');
/** `;name=value`, in place of `{name}` in the path, or at its end. An object gives one pair for each entry. */
export const MatrixVariable = parameter('matrix');

/** The request's body. */
export function RequestBody({ required }: { required?: boolean } = {}): ParameterDecorator {
  return declareParameter({ kind: 'body', required });
}

/** An object or `Map` of query parameters. */
export function SpringQueryMap(): ParameterDecorator {
  return declareParameter({ kind: 'query' });
}
