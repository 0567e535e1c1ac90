import { mediaTypeOf } from '#feign/http/media-type.js';
import { type Api, type Content, type Operation } from '../model.js';
import { leavesOf } from '../schema.js';
import type { GenerateOptions } from './options.js';
import { fixedPath, plainQuoted } from './text.js';
import { mainReply } from './variants.js';

/** In a `path`, a colon that starts a segment would begin a variable. */
export const pathSetting = (path: string): string => `path: ${plainQuoted(fixedPath(path).replaceAll('/:', '/%3A'))}`;

const originOf = (server = ''): string | undefined => (URL.canParse(server) ? new URL(server).origin : undefined);

/** An operation with a server of its own that the client's `url` cannot stand for. */
export const isElsewhere = ({ server }: Operation, api: Api): boolean =>
  !!originOf(server) && originOf(server) !== originOf(api.server);

function addressSettings(operation: Operation, api: Api): string[] {
  const [{ server: own }, { server: root }] = [operation, api];
  if (own === undefined) return [];
  if (isElsewhere(operation, api)) return [`url: ${plainQuoted(own)}`, ...(root?.startsWith('/') ? ["path: ''"] : [])];
  const origin = originOf(root);
  if (!origin) return [pathSetting(own)];
  const [path, base] = [own.replace(origin, ''), root!.replace(origin, '')];
  return [path.startsWith(`${base}/`) ? pathSetting(path.slice(base.length)) : `urlPath: ${plainQuoted(path || '/')}`];
}

const kindsOf = ({ schema }: Content): string[] =>
  leavesOf(schema).map((leaf) => (leaf.kind === 'literal' && typeof leaf.value === 'string' ? 'word' : leaf.kind));

/** A body of any text as JSON, which some servers want quoted and others as it is. */
export const hasTextBody = ({ body }: Operation): boolean =>
  body?.content.kind === 'json' && kindsOf(body.content).every((kind) => kind === 'string' || kind === 'null');

/** Nest sends a bare number or boolean as text, and some services have a label of their own for JSON. */
function isMislabelled(content: Content): boolean {
  const kinds = kindsOf(content);
  const isScalar =
    kinds.some((kind) => /^(boolean|number|int64|literal)$/.test(kind)) &&
    !kinds.some((kind) => /^(string|word|binary|unknown)$/.test(kind));
  return content.kind === 'json' && (isScalar || (!!content.type && mediaTypeOf(content.type).kind !== 'json'));
}

/** The entries of an operation's `@MethodSettings`. */
export function methodSettings(operation: Operation, api: Api, options: GenerateOptions): string[] {
  const { access, body, verb, successes, parameters } = operation;
  const contents = successes.flatMap(({ content }) => content ?? []);
  const needsList = parameters.some(
    (each) => each.in === 'query' && each.isRequired && leavesOf(each.schema).some(({ kind }) => kind === 'array'),
  );
  const isWord = body?.content.kind === 'json' && kindsOf(body.content).includes('word');
  return [
    (access === 'public' || (access === 'unmarked' && options.auth !== 'all')) && "auth: 'none'",
    ...addressSettings(operation, api),
    body && verb === 'GET' && 'allowGetBody: true',
    isWord && "stringBody: 'json'",
    api.isSpring && !options.preset && needsList && "emptyLists: 'send'",
    mainReply(operation)?.content?.kind === 'events' && "stream: { until: '[DONE]' }",
    contents.some(isMislabelled) && "responseType: 'json'",
  ].filter((entry) => typeof entry === 'string');
}
