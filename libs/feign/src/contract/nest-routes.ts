import { DefaultValuePipe, RequestMethod } from '@nestjs/common';
import {
  ENHANCER_KEY_TO_SUBTYPE_MAP,
  HEADERS_METADATA,
  METHOD_METADATA,
  PATH_METADATA,
  ROUTE_ARGS_METADATA,
  SSE_METADATA,
  VERSION_METADATA,
} from '@nestjs/common/constants.js';
import { type Draft, setVerb } from './declarations.js';
import type { ParameterMetadata } from './metadata.js';
import { nestPathToTemplate, UNNAMED_WILDCARD } from './nest-paths.js';

/** Nest's numbers for its parameter decorators, which it does not export. */
const KINDS: Record<string, ParameterMetadata['kind']> = { 3: 'body', 4: 'query', 5: 'path', 6: 'header' };
const SERVER_ONLY: Record<string, string> = { 0: '@Req', 1: '@Res', 2: '@Next', 7: '@Session', 11: '@Ip' };

function readPath(draft: Draft, target: object): void {
  const declared = Reflect.getOwnMetadata(PATH_METADATA, target) as string | string[] | undefined;
  const [path, ...others] = [declared ?? []].flat();
  if (others.length > 0) draft.problems.push('it has several paths, and a client can call only one. Keep one.');
  // Nest records a missing path as '/'.
  if (path !== undefined && path !== '/') draft.path = nestPathToTemplate(path);
  if (path && UNNAMED_WILDCARD.test(path))
    draft.warnings.push(
      `the path '${path}' has a wildcard without a name, which is read as *path. Write it as *rest, with @Param('rest').`,
    );

  // A route that serves several versions is called at the last. VERSION_NEUTRAL is none.
  const versions = Reflect.getOwnMetadata(VERSION_METADATA, target) as unknown;
  if (versions !== undefined) draft.version = [versions].flat().findLast((each) => typeof each === 'string');
}

/** Reads the path and the version of `@Controller` on a class. */
export function readNestClass(draft: Draft, type: object): void {
  readPath(draft, type);
}

/** Warns of what only acts on a controller. On an API class that a client extends, it is there for `@Serves`. */
export function warnOfEnhancers(draft: Draft, target: object): void {
  const keys = (Reflect.getOwnMetadataKeys(target) as unknown[]).map(String);
  const enhancers = keys.filter((key) => Object.hasOwn(ENHANCER_KEY_TO_SUBTYPE_MAP, key));
  const names = enhancers
    .flatMap((key) => Reflect.getOwnMetadata(key, target) as object[])
    .map((each) => (typeof each === 'function' ? each : each.constructor).name);
  if (keys.some((key) => key.startsWith('cache_module:'))) names.push('@CacheTTL or @CacheKey');
  if (names.length === 0) return;
  const fix = names.some((name) => /cache/i.test(name))
    ? 'To cache replies, use the cache setting'
    : 'Use requestInterceptors or responseInterceptors, or move it to a controller';
  draft.warnings.push(`${names.join(', ')} has no effect on a client. ${fix}.`);
}

export function hasNestRoute(method: object): boolean {
  return Reflect.hasOwnMetadata(METHOD_METADATA, method);
}

/** Reads Nest's route and parameter decorators on a method of this very class. */
export function readNestMethod(draft: Draft, type: object, name: string, method: object): void {
  const verb = Reflect.getOwnMetadata(METHOD_METADATA, method) as RequestMethod | undefined;
  if (verb === RequestMethod.ALL) draft.problems.push('@All names no verb to send. Use @Get, @Post or another verb.');
  if (verb !== undefined) setVerb(draft, RequestMethod[verb]);
  readPath(draft, method);
  if (Reflect.getOwnMetadata(SSE_METADATA, method)) draft.stream = 'events';

  const headers = (Reflect.getOwnMetadata(HEADERS_METADATA, method) ?? []) as { name: string; value: unknown }[];
  for (const header of headers.toReversed()) {
    if (typeof header.value === 'string') draft.headers.push([header.name, header.value]);
    else draft.problems.push(`@Header('${header.name}') needs a fixed text. Compute values in a request interceptor.`);
  }

  type Arguments = Record<string, { index: number; data?: unknown; pipes?: unknown[] }>;
  const own = (Reflect.getOwnMetadata(ROUTE_ARGS_METADATA, type, name) ?? {}) as Arguments;
  const parent = (Reflect.getMetadata(ROUTE_ARGS_METADATA, Object.getPrototypeOf(type) as object, name) ??
    {}) as Arguments;
  for (const [key, argument] of Object.entries(own)) {
    // Nest copies the parent's entries into an overriding method's.
    if (parent[key] === argument) continue;
    const { index, data, pipes = [] } = argument;
    const number = key.split(':', 1)[0]!;
    const kind = KINDS[number];
    if (!kind) {
      const decorator = SERVER_ONLY[number] ?? 'a decorator that';
      draft.problems.push(
        `parameter ${index + 1}: ${decorator} only has meaning on a server. ` +
          'Use @Param, @Query, @Headers, @Body, @Part, @Field or @Cookie.',
      );
    }
    const defaultValue: unknown = pipes.find((pipe) => pipe instanceof DefaultValuePipe)?.transform(undefined);
    draft.parameters.push({
      index,
      kind: kind ?? 'options',
      name: typeof data === 'string' ? data : undefined,
      defaultValue,
    });
  }
}
