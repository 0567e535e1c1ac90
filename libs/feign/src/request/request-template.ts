import type { Awaitable, Call } from '../call/call.js';
import { type Class, COLLECTION_FORMATS, type MethodMetadata, type ParameterMetadata } from '../contract/metadata.js';
import { nestPathToTemplate } from '../contract/nest-routes.js';
import { joinTemplates } from '../contract/paths.js';
import { FeignHeaders } from '../http/headers.js';
import { mediaTypeOf } from '../http/media-type.js';
import { FeignQuery, withoutNamesOf } from '../http/query.js';
import { FeignRequest } from '../http/request.js';
import { choice, component, flag, namedValues, type Resolved, text } from '../settings/kinds.js';
import { isMissing, requireEntries } from '../text/values.js';
import { compileBodySource, formTypeOf } from './body-source.js';
import { readBaseUrl, readCallOptions } from './call-options.js';
import { compileHeaders, setHeader } from './header-writer.js';
import { addPairs } from './pairs.js';
import { completeParameters } from './parameters.js';
import { compileUri } from './uri-template.js';
import { argumentReader, Variables } from './variables.js';

/** Turns an object argument of the query into the names and values to send. */
export interface QueryMapEncoder {
  encode(value: object): Awaitable<Record<string, unknown>>;
}

export const requestSettings = {
  /** Goes in front of each method's path. */
  path: text.describe("Goes in front of each method's path."),
  /** Sent unless the call has a header of that name. */
  defaultRequestHeaders: namedValues('header').describe('Sent unless the call has a header of that name.'),
  /** Sent unless the call has a parameter of that name. */
  defaultQueryParameters: namedValues('parameter').describe('Sent unless the call has a parameter of that name.'),
  /** How lists are written in queries and forms. Default `exploded`. */
  collectionFormat: choice(COLLECTION_FORMATS)
    .default('exploded')
    .describe('How lists are written in queries and forms.'),
  /** Keeps `/` in path values. Default false. */
  decodeSlash: flag.default(false).describe('Keeps slashes in path values.'),
  queryMapEncoder: component<QueryMapEncoder>('encode'),
};

type RequestOptions = Resolved<typeof requestSettings> & { readonly propagateHeaders?: readonly string[] };

export interface RequestHooks {
  /** Resolves `${placeholders}`. */
  resolve(this: void, text: string): string;
  /** Sets the request's body. Text of a template is already finished. */
  encode(value: unknown, request: FeignRequest, isText: boolean): Awaitable<void>;
}

export interface RequestTemplate {
  readonly route: string;
  /** Sets `call.request` from `call.args`. Gives a promise only if an encoder does. */
  build(call: Call): Awaitable<void>;
}

function checkVariables(method: MethodMetadata, variables: Variables, problems: string[]): void {
  const spare = variables.unused.filter(({ kind }) => kind === 'path');
  const found = variables.unused.flatMap(({ name }) => (name ? [`'${name}'`] : [])).join(', ');
  for (const name of variables.unknown) {
    const place = method.path.includes(name) ? `the path '${method.path}'` : 'a template';
    const fix = found ? ` (found ${found}). Rename one of them.` : `. Add one, such as @Param('${name}').`;
    problems.push(`${place} has no parameter named '${name}'${fix}`);
  }
  for (const { name, index } of variables.unknown.size === 0 ? spare : []) {
    const parameter = name ? `the parameter '${name}'` : `parameter ${index + 1}`;
    problems.push(`the path '${method.path}' has no variable for ${parameter}. Add it to the path, or use @Query.`);
  }
}

/** The defaults that nothing more specific may replace. A propagated header gets its default from that stage. */
function defaultHeaders(options: RequestOptions, parameters: readonly ParameterMetadata[]): FeignHeaders {
  const headers = new FeignHeaders(options.defaultRequestHeaders);
  for (const name of options.propagateHeaders ?? []) headers.delete(name);
  const form = formTypeOf(parameters);
  if (form && mediaTypeOf(form).kind !== mediaTypeOf(headers.get('content-type')).kind) headers.delete('content-type');
  return headers;
}

/** Compiles the way from a method's arguments to its request. Mistakes in the declaration are added to `problems`. */
export function compileRequest(
  type: Class,
  method: MethodMetadata,
  options: RequestOptions,
  hooks: RequestHooks,
  problems: string[],
): RequestTemplate {
  const parameters = completeParameters(type, method, problems);
  const ofKind = (kind: ParameterMetadata['kind']) => parameters.filter((parameter) => parameter.kind === kind);
  const variables = new Variables(parameters);
  const { collectionFormat, queryMapEncoder } = options;

  const own = hooks.resolve(method.path);
  if (/^[a-z]+:\/\//i.test(own)) throw new Error('its path is a whole URL. Set the url of the client, or use @BaseUrl');
  const prefix = (options.path ?? '').replace(/(?<=^|\/):\w+/g, nestPathToTemplate);
  const template = joinTemplates(prefix, own);
  const uri = compileUri(template, variables, options);
  const headers = compileHeaders(method, parameters, variables, defaultHeaders(options, parameters), hooks.resolve);
  const body = compileBodySource(method, parameters, variables, headers.fixed.get('content-type'), problems);
  checkVariables({ ...method, path: template }, variables, problems);

  const queries = ofKind('query').map((parameter) => ({ name: parameter.name, read: argumentReader(parameter) }));
  const named = queries.filter(({ name }) => name !== undefined);
  const maps = queries.filter(({ name }) => name === undefined);
  const defaults: string[] = [];
  for (const [name, values] of Object.entries(options.defaultQueryParameters ?? {})) {
    addPairs(defaults, name, values.length === 1 ? values[0] : values, collectionFormat);
  }
  const [baseUrl] = ofKind('baseUrl');
  const [callOptions] = ofKind('options');

  function build(
    call: Call,
    queryMaps: readonly unknown[],
    ownHeaders: [string, unknown][] | undefined,
  ): Awaitable<void> {
    const { args } = call;
    let pairs = uri.query(args);
    for (const { name, read } of named) addPairs(pairs, name!, read(args), collectionFormat);
    for (const map of queryMaps) {
      const added: string[] = [];
      for (const [name, value] of requireEntries(map ?? {}, 'the query'))
        addPairs(added, name, value, collectionFormat);
      pairs = [...withoutNamesOf(pairs, added), ...added];
    }
    if (defaults.length > 0) pairs = [...pairs, ...withoutNamesOf(defaults, pairs)];

    const query = new FeignQuery(pairs.join('&'));
    const request = new FeignRequest(call.methodKey, method.verb, uri.path(args), query, headers.write(args));
    call.request = request;
    if (baseUrl) call.baseUrl = readBaseUrl(args[baseUrl.index]);
    for (const [name, value] of ownHeaders ?? []) setHeader(request.headers, name, value);

    const value = body?.read(args);
    if (!body || isMissing(value)) return request.headers.delete('content-type');
    if (body.impliedType && !request.headers.has('content-type')) request.headers.set('Content-Type', body.impliedType);
    return hooks.encode(value, request, body.isText ?? false);
  }

  return {
    route: uri.route,
    build(call) {
      const own = callOptions && readCallOptions(call.args[callOptions.index]);
      call.signal = own?.signal;
      call.timeout = own?.timeout;
      const given = maps.map(({ read }) => read(call.args));
      if (!queryMapEncoder || given.length === 0) return build(call, given, own?.headers);
      const encoding = given.map(async (map) => (isMissing(map) ? undefined : queryMapEncoder.encode(map)));
      return Promise.all(encoding).then((encoded) => build(call, encoded, own?.headers));
    },
  };
}
