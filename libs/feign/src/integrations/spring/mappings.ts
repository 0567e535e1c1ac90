import {
  addHeaders,
  addMediaTypes,
  type ClassOrMethodDecorator,
  declare,
  type DeclaredHeaders,
  type Draft,
  sendContentTypeWithoutBody,
  setVerb,
} from '../../contract/declarations.js';
import { findUnknownOptions } from '../../text/unknown-options.js';

type Verb = 'GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS' | 'TRACE';

/** Java declares such an attribute as a list, so a list is accepted here too. It may hold only one item. */
type SingleValue<T> = T | readonly T[];

/** The attributes of `@RequestMapping` and its shorthands. */
export interface MappingOptions {
  path?: SingleValue<string>;
  /** An alias of `path`. */
  value?: SingleValue<string>;
  /** A label, which changes no request. */
  name?: string;
  /** The verb. It is `GET` if neither the method nor its class names one. */
  method?: SingleValue<Verb>;
  /**
   * Fixed headers: `'Name=value'` or `'Name: value'`. A condition such as `'!Name'` is for a server, and is left out.
   */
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

const MAPPING_ATTRIBUTES = ['name', 'value', 'path', 'method', 'version', 'headers', 'params', 'consumes', 'produces'];

/** Matches `!name` and `name!=value`, which say what a request must not have. */
const NEGATION = /^\s*!|^[^=:]*!=/;
const NAME_WITHOUT_VALUE = /^\s*[\w-]+\s*$/;
const HEADER_SEPARATOR = /[=:]/;
const TRAILING_PLUS = /\+$/;

/**
 * On a method, it declares the route. On a class, it declares the path prefix, headers and media types of all methods.
 * @example `@RequestMapping({ method: RequestMethod.GET, path: '/stores' }) list(): Promise<Store[]>`
 */
export function RequestMapping(mapping: SingleValue<string> | MappingOptions = {}): ClassOrMethodDecorator {
  return declare((draft) => {
    applyMapping(draft, mapping);
    draft.impliedVerb = 'GET';
  });
}

function mappingDecoratorFor(verb: Verb) {
  return (mapping: SingleValue<string> | Omit<MappingOptions, 'method'> = {}): MethodDecorator =>
    declare((draft) => {
      setVerb(draft, verb);
      applyMapping(draft, mapping);
    });
}

/**
 * `@RequestMapping` for GET.
 * @example `@GetMapping('/stores/{id}') find(@PathVariable('id') id: number): Promise<Store>`
 */
export const GetMapping = mappingDecoratorFor('GET');
/**
 * `@RequestMapping` for POST.
 * @example `@PostMapping('/stores') create(@RequestBody() store: Store): Promise<Store>`
 */
export const PostMapping = mappingDecoratorFor('POST');
/** `@RequestMapping` for PUT. */
export const PutMapping = mappingDecoratorFor('PUT');
/** `@RequestMapping` for PATCH. */
export const PatchMapping = mappingDecoratorFor('PATCH');
/** `@RequestMapping` for DELETE. */
export const DeleteMapping = mappingDecoratorFor('DELETE');

/** Writes a mapping into a method's or a class's draft. The mapping is a path, or an object of attributes. */
export function applyMapping(draft: Draft, mapping: SingleValue<string> | MappingOptions): void {
  const options: MappingOptions = isTextOrList(mapping) ? { path: mapping } : mapping;
  for (const { name } of findUnknownOptions(options, MAPPING_ATTRIBUTES)) {
    draft.problems.push(`a mapping has no attribute '${name}'. Remove it.`);
  }

  applyRoute(draft, options);
  applyVersion(draft, options);
  applyHeaders(draft, options);

  const fixedPairs = toList(options.params).filter((pair) => !NEGATION.test(pair));
  draft.query.push(...fixedPairs);
}

function applyRoute(draft: Draft, options: MappingOptions): void {
  const declaredPath = options.path === undefined ? options.value : options.path;
  const path = takeSingleValue(draft, 'path', declaredPath);
  const verb = takeSingleValue(draft, 'method', options.method);
  if (path !== undefined) draft.path = path;
  if (verb) setVerb(draft, verb);
}

function applyVersion(draft: Draft, { version }: MappingOptions): void {
  if (!version) return;

  // On a server, `1.2+` means that version and later ones. A client sends `1.2`.
  draft.version = String(version).replace(TRAILING_PLUS, '');
  draft.needsVersion = true;
}

function applyHeaders(draft: Draft, { headers = [], consumes, produces }: MappingOptions): void {
  const firstAddedHeaderIndex = draft.headers.length;
  const sentHeaders = isTextOrList(headers) ? toList(headers).filter(isFixedHeader) : headers;
  addHeaders(draft, sentHeaders, HEADER_SEPARATOR);
  addMediaTypes(draft, toList(consumes), toList(produces));
  sendContentTypeWithoutBody(draft, firstAddedHeaderIndex);
}

/** A name without a value only says that a request must have the header. A parameter has to supply its value. */
function isFixedHeader(line: string): boolean {
  return !NEGATION.test(line) && !NAME_WITHOUT_VALUE.test(line);
}

/** Returns the first value of an attribute, and records a problem if it has more. */
function takeSingleValue(
  draft: Draft,
  attribute: string,
  declared: SingleValue<string> | undefined,
): string | undefined {
  const values = toList(declared);
  if (values.length > 1) {
    draft.problems.push(`its mapping has several values of '${attribute}', and a client can use only one. Keep one.`);
  }
  return values[0];
}

function isTextOrList(value: unknown): value is string | readonly string[] {
  return typeof value === 'string' || Array.isArray(value);
}

function toList(value: string | readonly string[] = []): string[] {
  return [value].flat();
}
