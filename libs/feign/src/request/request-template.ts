import type { Awaitable } from '../async/awaitable.js';
import type { Call } from '../call/call.js';
import { type Class, COLLECTION_FORMATS, type MethodMetadata, type ParameterMetadata } from '../contract/metadata.js';
import { nestPathToTemplate } from '../contract/nest-paths.js';
import { joinTemplates } from '../contract/paths.js';
import { FeignHeaders } from '../http/headers.js';
import { mediaTypeOf } from '../http/media-type.js';
import { MASK, type Redactor } from '../http/redactor.js';
import { component, type Resolved } from '../settings/kinds.js';
import { choice, flag, headerValue, namedValues, text } from '../settings/value-kinds.js';
import { type apiVersionSettings, withApiVersion } from './api-version.js';
import { compileBodySource, formTypeOf } from './body-source.js';
import { readCallOptions } from './call-options.js';
import { compileHeaders } from './header-writer.js';
import { completeParameters, type Diagnostics } from './parameters.js';
import { type QueryMapEncoder, QueryWriter } from './query-writer.js';
import { type EncodeBody, RequestWriter } from './request-writer.js';
import { compileUri, parseTemplate, routeOf } from './uri-template.js';
import { checkVariablesMatch, checkVersionIsSent } from './variable-checks.js';
import { Variables } from './variables.js';
import type { writingSettings } from './writing.js';

export const requestSettings = {
  /** Goes in front of each method's path. Not allowed in the default block. */
  path: text,
  /** Headers that are sent unless the call has one of the same name. */
  defaultRequestHeaders: namedValues('header'),
  /** Query parameters that are sent unless the call has one of the same name. */
  defaultQueryParameters: namedValues('parameter'),
  /**
   * How lists are written in queries and forms: `exploded` (`k=1&k=2`), `csv`, `ssv`, `tsv`, `pipes` or `brackets`
   * (`k[]=1`).
   * @default exploded
   */
  collectionFormat: choice(COLLECTION_FORMATS).default('exploded'),
  /**
   * Keeps `/` in path values, where it would otherwise become `%2F`.
   * @default false
   */
  decodeSlash: flag.default(false),
  /**
   * Lets a GET have a body.
   * @default false
   */
  allowGetBody: flag.default(false),
  /**
   * The `Accept` header of a method that declares none and is no stream. By default it prefers JSON, and takes
   * anything.
   */
  accept: headerValue.default('application/json, */*;q=0.8').added(),
  /** A component that writes objects in the query. */
  queryMapEncoder: component<QueryMapEncoder>('encode'),
};

type RequestOptions = Resolved<typeof requestSettings & typeof writingSettings & typeof apiVersionSettings> & {
  readonly propagateHeaders?: readonly string[];
  readonly maskPath?: boolean;
};

/** The functions that the client provides to a request template. */
export interface RequestHooks {
  /** Resolves `${placeholders}`. */
  resolve(this: void, text: string): string;
  /** Knows the secret names, and the values of the secret placeholders. */
  readonly redactor: Redactor;
  encode: EncodeBody;
  warn(this: void, message: string): void;
}

export interface RequestTemplate {
  /** The path without its query, such as `/users/{id}`, for telemetry. */
  readonly route: string;
  /** Sets `call.request` from `call.args`. Returns a promise only if an encoder does. */
  build(call: Call): Awaitable<void>;
}

/** Matches a path segment in Nest's syntax, such as `:id`. */
const NEST_PATH_VARIABLE = /(?<=^|\/):\w+/g;
/** Matches `${NAME}`, and `${NAME:${OTHER}}` with one more inside it. */
const PLACEHOLDER = /\$\{(?:[^{}]|\{[^{}]*})*}/g;
const STARTS_WITH_SCHEME = /^[a-z]+:\/\//i;

/** Returns the `Accept` header for a request that has none of its own. */
export function acceptOf(method: MethodMetadata, settings: { accept: string; streamDecoder?: object }): string {
  if (settings.streamDecoder) return settings.accept;
  if (method.stream === 'events') return 'text/event-stream';
  if (method.stream && !method.paged) return 'application/x-ndjson, application/json, text/event-stream';
  return settings.accept;
}

/** Joins a client's `path` setting and a method's path into one URI template. */
export function fullTemplate(clientPath: string | undefined, methodPath: string): string {
  const prefix = (clientPath ?? '').replace(NEST_PATH_VARIABLE, nestPathToTemplate);
  return joinTemplates(prefix, methodPath);
}

/** Returns those of the `defaultRequestHeaders` that each request of the method starts with. */
function defaultHeadersFor(options: RequestOptions, parameters: readonly ParameterMetadata[]): FeignHeaders {
  const headers = new FeignHeaders(options.defaultRequestHeaders);

  // A propagated header gets its default later, from the stage that propagates it, so the default is left out here.
  for (const name of options.propagateHeaders ?? []) headers.delete(name);

  // A default `Content-Type` must not turn a form into another kind of body.
  const formType = formTypeOf(parameters);
  if (formType && mediaTypeOf(formType).kind !== mediaTypeOf(headers.get('content-type')).kind) {
    headers.delete('content-type');
  }
  return headers;
}

/** Returns the method's own route, without the client's `path` and with each placeholder masked. */
function declaredRouteOf({ path }: MethodMetadata): string {
  return routeOf(parseTemplate(path.replace(PLACEHOLDER, MASK)).path);
}

/** Compiles a method's declaration into the template that turns the arguments of a call into a request. */
export function compileRequest(
  type: Class,
  declaredMethod: MethodMetadata,
  options: RequestOptions,
  hooks: RequestHooks,
  diagnostics: Diagnostics,
): RequestTemplate {
  const configuredAccept = new FeignHeaders(options.defaultRequestHeaders).get('accept');
  const defaultAccept = configuredAccept ?? acceptOf(declaredMethod, options);
  const method = withApiVersion(declaredMethod, options.apiVersion, defaultAccept);

  const declaredParameters = completeParameters(type, method, diagnostics);
  const parameters = declaredParameters.map((parameter) => ({ writing: options, ...parameter }));
  const variables = new Variables(parameters, method.version);

  const methodPath = hooks.resolve(method.path);
  if (STARTS_WITH_SCHEME.test(methodPath)) {
    throw new Error('its path is a whole URL. Set the url of the client, or use @BaseUrl');
  }
  const template = fullTemplate(options.path, methodPath);
  const uri = compileUri(template, variables, options);

  const defaultHeaders = defaultHeadersFor(options, parameters);
  const headers = compileHeaders(method, parameters, variables, defaultHeaders, hooks.resolve);
  const declaredType = headers.fixed.get('content-type');
  const body = compileBodySource(method, parameters, variables, declaredType, options, diagnostics.problems);

  if (!options.apiVersion) checkVersionIsSent(method, variables, diagnostics);
  checkVariablesMatch(template, variables, diagnostics.problems);

  const query = new QueryWriter(parameters, options, hooks.warn);
  const writer = new RequestWriter({ method, parameters, uri, query, headers, body, encodeBody: hooks.encode });
  const optionsParameter = parameters.find(({ kind }) => kind === 'options');

  const maskPath = uri.pathMasker((name) => hooks.redactor.isSecret(name));

  return {
    route: options.maskPath ? declaredRouteOf(method) : hooks.redactor.urlSecrets.maskValuesInUrl(uri.route),
    build(call) {
      if (maskPath) call.redactor = call.redactor.with(call.redactor.urlSecrets.withPath(maskPath(call.args)));

      const callOptions = optionsParameter ? readCallOptions(call.args[optionsParameter.index]) : undefined;
      call.signal = callOptions?.signal;
      call.time.ownTimeout = callOptions?.timeout;

      const queryMaps = query.readMaps(call.args);
      if (Array.isArray(queryMaps)) return writer.write(call, queryMaps, callOptions);
      return queryMaps.then((encodedMaps) => writer.write(call, encodedMaps, callOptions));
    },
  };
}
