import { mediaTypeOf } from '#feign/http/media-type.js';
import type { Api, Content, Operation } from '../model.js';
import { leavesOf, mayBe, type Schema } from '../schema.js';
import { encodePathText, quoteSetting } from './escaping.js';
import type { GenerateOptions } from './options.js';
import { findMainResponse } from './variants.js';

const SCALAR_KINDS = new Set<Schema['kind']>(['boolean', 'number', 'int64', 'literal']);
const POSSIBLY_TEXT_KINDS = new Set<Schema['kind']>(['string', 'binary', 'unknown']);

/** Returns the entries of an operation's `@MethodSettings`. */
export function printMethodSettings(operation: Operation, api: Api, options: GenerateOptions): string[] {
  const { access, body } = operation;
  const entries: string[] = [];

  const sendsNoCredentials = access === 'public' || (access === 'unmarked' && options.auth !== 'all');
  if (sendsNoCredentials) entries.push("auth: 'none'");

  entries.push(...printServerSettings(operation, api));
  if (body && operation.verb === 'GET') entries.push('allowGetBody: true');

  // The value of an enum is JSON only in quotes, so unlike a free string it leaves the user no choice.
  const hasStringEnumBody = body?.content.kind === 'json' && leavesOf(body.content.schema).some(isStringLiteral);
  if (hasStringEnumBody) entries.push("stringBody: 'json'");

  // Spring reports a required list as missing unless an empty one is sent as `name=`. The preset already sets this.
  const isSpringWithoutPreset = api.isSpring && !options.preset;
  if (isSpringWithoutPreset && hasRequiredQueryList(operation)) entries.push("emptyLists: 'send'");

  // Chat APIs in the style of OpenAI's end a stream with `data: [DONE]`, which is not one of its elements.
  const returnsEvents = findMainResponse(operation)?.content?.kind === 'events';
  if (returnsEvents) entries.push("stream: { until: '[DONE]' }");

  const mayBeMislabelled = operation.successes.some(({ content }) => content && mayLackJsonContentType(content));
  const mayBeFile = operation.successes.some(({ content }) => content?.kind === 'binary');
  if (mayBeMislabelled && !mayBeFile) entries.push("responseType: 'json'");

  return entries;
}

export function printPathSetting(path: string): string {
  // In the `path` setting, a colon at the start of a segment would begin a variable.
  const encoded = encodePathText(path).replaceAll('/:', '/%3A');
  return `path: ${quoteSetting(encoded)}`;
}

/**
 * Returns whether an operation has a server at another origin than the API's, which the client's `url` cannot cover.
 */
export function hasOtherOrigin(operation: Operation, api: Api): boolean {
  const origin = originOf(operation.server);
  return origin !== undefined && origin !== originOf(api.server);
}

/** Returns whether the body is a free string sent as JSON. Some servers want that quoted, and others as it is. */
export function hasStringBody({ body }: Operation): boolean {
  if (body?.content.kind !== 'json') return false;
  return leavesOf(body.content.schema).every((leaf) => leaf.kind === 'string' || leaf.kind === 'null');
}

/** Returns the settings that send an operation to its own server, if it has one. */
function printServerSettings(operation: Operation, api: Api): string[] {
  const { server } = operation;
  if (server === undefined) return [];

  if (hasOtherOrigin(operation, api)) {
    const url = `url: ${quoteSetting(server)}`;
    // If the API's server is only a path, the client has that as its `path`, which must not apply here.
    return api.server?.startsWith('/') ? [url, "path: ''"] : [url];
  }

  const apiOrigin = originOf(api.server);
  if (!apiOrigin) return [printPathSetting(server)];

  // The `path` setting is appended to the client's URL. For a server outside that URL, `urlPath` replaces the URL's
  // path.
  const path = server.replace(apiOrigin, '');
  const apiPath = api.server!.replace(apiOrigin, '');
  const isBelowApiPath = path.startsWith(`${apiPath}/`);
  if (isBelowApiPath) return [printPathSetting(path.slice(apiPath.length))];
  return [`urlPath: ${quoteSetting(path || '/')}`];
}

function originOf(server: string | undefined): string | undefined {
  return server !== undefined && URL.canParse(server) ? new URL(server).origin : undefined;
}

function hasRequiredQueryList({ parameters }: Operation): boolean {
  const required = parameters.filter((parameter) => parameter.in === 'query' && parameter.isRequired);
  return required.some((parameter) => mayBe(parameter.schema, 'array'));
}

/** Nest sends a bare number or boolean as text, and some services have a media type of their own for JSON. */
function mayLackJsonContentType(content: Content): boolean {
  if (content.kind !== 'json') return false;
  if (content.type && mediaTypeOf(content.type).kind !== 'json') return true;

  const leaves = leavesOf(content.schema);
  const mayBeText = leaves.some((leaf) => POSSIBLY_TEXT_KINDS.has(leaf.kind) || isStringLiteral(leaf));
  return !mayBeText && leaves.some((leaf) => SCALAR_KINDS.has(leaf.kind));
}

function isStringLiteral(schema: Schema): boolean {
  return schema.kind === 'literal' && typeof schema.value === 'string';
}
