import type { Awaitable } from '../async/awaitable.js';
import type { Call } from '../call/call.js';
import { type Class, COLLECTION_FORMATS, type MethodMetadata, type ParameterMetadata } from '../contract/metadata.js';
import { nestPathToTemplate } from '../contract/nest-paths.js';
import { joinTemplates } from '../contract/paths.js';
import { FeignHeaders } from '../http/headers.js';
import { queryOfLink } from '../http/link.js';
import { mediaTypeOf } from '../http/media-type.js';
import { FeignRequest, NO_CONTEXT } from '../http/request.js';
import { choice, component, flag, headerValue, namedValues, type Resolved, text } from '../settings/kinds.js';
import { isMissing } from '../text/values.js';
import { type apiVersionSettings, withApiVersion } from './api-version.js';
import { compileBodySource, formTypeOf } from './body-source.js';
import { type OwnOptions, readBaseUrl, readCallOptions, readLink } from './call-options.js';
import { compileHeaders, setHeader } from './header-writer.js';
import { completeParameters, type Findings } from './parameters.js';
import { compileQuery, type QueryMapEncoder } from './query-writer.js';
import { compileUri } from './uri-template.js';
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
};

export interface RequestHooks {
  /** Resolves `${placeholders}`. */
  resolve(this: void, text: string): string;
  /** Sets the request's body. Text of a template is already finished. */
  encode(value: unknown, request: FeignRequest, isText: boolean, args: readonly unknown[]): Awaitable<void>;
  warn(this: void, message: string): void;
}

export interface RequestTemplate {
  readonly route: string;
  /** Sets `call.request` from `call.args`. Gives a promise only if an encoder does. */
  build(call: Call): Awaitable<void>;
}

function checkVersion({ version, needsVersion }: MethodMetadata, variables: Variables, findings: Findings): void {
  if (version === undefined || variables.usesVersion || variables.named('version')) return;
  const fix =
    "Write {version} in the client's path or in a header, or set apiVersion to { header }, { query } or { mediaType }";
  (needsVersion ? findings.problems : findings.warnings).push(`its version '${version}' is not sent. ${fix}.`);
}

function checkVariables(method: MethodMetadata, variables: Variables, { problems }: Findings): void {
  const spare = variables.unused.filter(({ kind }) => kind === 'path');
  const found = variables.unused.flatMap(({ name }) => (name ? [`'${name}'`] : [])).join(', ');
  for (const name of variables.unknown) {
    const place = method.path.includes(name) ? `the path '${method.path}'` : 'a template';
    const fix = found ? ` (found ${found}). Rename one of them.` : `. Add one, such as @Param('${name}').`;
    const isGlued = method.path
      .split(`{${name}}`)
      .slice(0, -1)
      .some((before) => /[\w}]$/.test(before));
    const escape = isGlued ? ` If a colon is part of the path, escape it: '\\\\:${name}'.` : '';
    problems.push(`${place} has no parameter named '${name}'${fix}${escape}`);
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

/** What a request accepts unless it has an `Accept` of its own. */
export function acceptOf(
  { stream, paged }: MethodMetadata,
  { accept, streamDecoder }: { accept: string; streamDecoder?: object },
): string {
  if (streamDecoder) return accept;
  if (stream === 'events') return 'text/event-stream';
  return stream && !paged ? 'application/x-ndjson, application/json, text/event-stream' : accept;
}

/** A method's template behind its client's `path`. */
export function fullTemplate(prefix: string | undefined, own: string): string {
  return joinTemplates((prefix ?? '').replace(/(?<=^|\/):\w+/g, nestPathToTemplate), own);
}

/** Compiles the way from a method's arguments to its request. */
export function compileRequest(
  type: Class,
  declared: MethodMetadata,
  options: RequestOptions,
  hooks: RequestHooks,
  findings: Findings,
): RequestTemplate {
  const accept = new FeignHeaders(options.defaultRequestHeaders).get('accept') ?? acceptOf(declared, options);
  const method = withApiVersion(declared, options.apiVersion, accept);
  const parameters = completeParameters(type, method, findings).map((each) => ({ ...each, writing: options }));
  const variables = new Variables(parameters, method.version);
  const own = hooks.resolve(method.path);
  if (/^[a-z]+:\/\//i.test(own)) throw new Error('its path is a whole URL. Set the url of the client, or use @BaseUrl');
  const template = fullTemplate(options.path, own);
  const uri = compileUri(template, variables, options);
  const headers = compileHeaders(method, parameters, variables, defaultHeaders(options, parameters), hooks.resolve);
  const declaredType = headers.fixed.get('content-type');
  const body = compileBodySource(method, parameters, variables, declaredType, options, findings.problems);
  if (!options.apiVersion) checkVersion(method, variables, findings);
  checkVariables({ ...method, path: template }, variables, findings);
  const query = compileQuery(parameters, options, hooks.warn);
  const [baseUrl, url, callOptions] = ['baseUrl', 'url', 'options'].map((kind) =>
    parameters.find((each) => each.kind === kind),
  );

  function build(call: Call, objects: readonly unknown[], own: OwnOptions | undefined): Awaitable<void> {
    const { args, page } = call;
    const context = own?.context ?? NO_CONTEXT;
    const link = page?.link ?? (url && readLink(args[url.index]));
    const start = link === undefined ? uri.query(args) : queryOfLink(link).split('&').filter(Boolean);
    // A later page's link already holds what the service wants of the arguments.
    const pairs = page?.link ? start : query.withArguments(start, args, objects);
    // A link that is only a query keeps the path that the call would have had.
    const isOwnPath = link === undefined || link.startsWith('?');
    const path = isOwnPath ? uri.path(args) : '';
    const request = new FeignRequest(
      call.methodKey,
      method.verb,
      path,
      query.finish(pairs, page),
      headers.write(args).maskLike(call.redactor),
      { args, context },
    );
    call.request = request;
    call.link = isOwnPath ? undefined : link;
    // An id is UTF-8, and a header's bytes are written as Latin-1.
    if (page?.cursor) request.headers.set('Last-Event-ID', Buffer.from(page.cursor.lastEventId!).toString('latin1'));
    if (baseUrl) call.baseUrl = readBaseUrl(args[baseUrl.index]);
    for (const [name, value] of own?.headers ?? []) setHeader(request.headers, name, value);

    if (method.protocol) return hooks.encode(body?.read(args), request, false, args);
    if (!body && method.keepsContentType) return;
    const value = body?.read(args);
    if (!body || isMissing(value)) return request.headers.delete('content-type');
    if (body.impliedType && !request.headers.has('content-type')) request.headers.set('Content-Type', body.impliedType);
    return hooks.encode(value, request, body.isText ?? false, args);
  }

  return {
    route: uri.route,
    build(call) {
      const own = callOptions && readCallOptions(call.args[callOptions.index]);
      call.signal = own?.signal;
      call.time.ownTimeout = own?.timeout;
      const objects = query.objects(call.args);
      return Array.isArray(objects) ? build(call, objects, own) : objects.then((encoded) => build(call, encoded, own));
    },
  };
}
