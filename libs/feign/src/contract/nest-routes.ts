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

// Nest identifies each of its parameter decorators by a number, which it does not export.
const PARAMETER_KINDS: Record<string, ParameterMetadata['kind']> = { 3: 'body', 4: 'query', 5: 'path', 6: 'header' };
const SERVER_ONLY_DECORATORS: Record<string, string> = { 0: '@Req', 1: '@Res', 2: '@Next', 7: '@Session', 11: '@Ip' };

/** The start of the metadata keys that `@nestjs/cache-manager` writes. */
const CACHE_KEY_PREFIX = 'cache_module:';

/** What Nest records for one parameter decorator. */
interface RouteArgument {
  index: number;
  /** The decorator's first argument, such as the name in `@Query('page')`. */
  data?: unknown;
  pipes?: unknown[];
}

/** A method's parameter decorators. Each key is the decorator's number and the parameter's index, such as `4:0`. */
type RouteArguments = Record<string, RouteArgument>;

/** Reads the path and the version of `@Controller` on a class. */
export function readNestClass(draft: Draft, type: object): void {
  readPath(draft, type);
  readVersion(draft, type);
}

export function hasNestRoute(method: object): boolean {
  return Reflect.hasOwnMetadata(METHOD_METADATA, method);
}

/** Reads Nest's route and parameter decorators on a method that `type` defines itself. */
export function readNestMethod(draft: Draft, type: object, name: string, method: object): void {
  readVerb(draft, method);
  readPath(draft, method);
  readVersion(draft, method);
  if (Reflect.getOwnMetadata(SSE_METADATA, method)) draft.stream = 'events';
  readHeaders(draft, method);
  readParameters(draft, type, name);
}

/**
 * Warns of guards, interceptors, pipes, filters and cache decorators on a class or method. They act only on a
 * controller.
 */
export function warnOfEnhancers(draft: Draft, target: object): void {
  const names = findEnhancerNames(target);
  if (names.length === 0) return;

  const isAboutCaching = names.some((name) => name.toLowerCase().includes('cache'));
  const fix = isAboutCaching
    ? 'To cache replies, use the cache setting'
    : 'Use requestInterceptors or responseInterceptors, or move it to a controller';
  draft.warnings.push(`${names.join(', ')} has no effect on a client. ${fix}.`);
}

function findEnhancerNames(target: object): string[] {
  const keys = (Reflect.getOwnMetadataKeys(target) as unknown[]).map(String);
  const enhancerKeys = keys.filter((key) => Object.hasOwn(ENHANCER_KEY_TO_SUBTYPE_MAP, key));
  const enhancers = enhancerKeys.flatMap((key) => Reflect.getOwnMetadata(key, target) as object[]);

  const names = enhancers.map(classNameOf);
  if (keys.some((key) => key.startsWith(CACHE_KEY_PREFIX))) names.push('@CacheTTL or @CacheKey');
  return names;
}

function classNameOf(classOrInstance: object): string {
  return typeof classOrInstance === 'function' ? classOrInstance.name : classOrInstance.constructor.name;
}

function readVerb(draft: Draft, method: object): void {
  const verb = Reflect.getOwnMetadata(METHOD_METADATA, method) as RequestMethod | undefined;
  if (verb === undefined) return;

  if (verb === RequestMethod.ALL) draft.problems.push('@All names no verb to send. Use @Get, @Post or another verb.');
  setVerb(draft, RequestMethod[verb]);
}

function readPath(draft: Draft, target: object): void {
  const declared = Reflect.getOwnMetadata(PATH_METADATA, target) as string | string[] | undefined;
  const paths = [declared ?? []].flat();
  if (paths.length > 1) draft.problems.push('it has several paths, and a client can call only one. Keep one.');

  const path = paths[0];
  // Nest records a missing path as '/'.
  if (path === undefined || path === '/') return;

  draft.path = nestPathToTemplate(path);
  if (UNNAMED_WILDCARD.test(path)) {
    draft.warnings.push(
      `the path '${path}' has a wildcard without a name, which is read as *path. Write it as *rest, with @Param('rest').`,
    );
  }
}

function readVersion(draft: Draft, target: object): void {
  const declared = Reflect.getOwnMetadata(VERSION_METADATA, target) as unknown;
  if (declared === undefined) return;

  // A route that serves several versions is called with the last one.
  // VERSION_NEUTRAL is a symbol, and means no version.
  const versions = [declared].flat();
  draft.version = versions.findLast((version) => typeof version === 'string');
}

function readHeaders(draft: Draft, method: object): void {
  const headers = (Reflect.getOwnMetadata(HEADERS_METADATA, method) ?? []) as { name: string; value: unknown }[];

  // Decorators run from the bottom up, so reversing gives the order of the source code.
  for (const { name, value } of headers.toReversed()) {
    if (typeof value === 'string') draft.headers.push([name, value]);
    else draft.problems.push(`@Header('${name}') needs a fixed text. Compute values in a request interceptor.`);
  }
}

function readParameters(draft: Draft, type: object, methodName: string): void {
  const parent = Object.getPrototypeOf(type) as object;
  const declared = (Reflect.getOwnMetadata(ROUTE_ARGS_METADATA, type, methodName) ?? {}) as RouteArguments;
  const inherited = (Reflect.getMetadata(ROUTE_ARGS_METADATA, parent, methodName) ?? {}) as RouteArguments;

  for (const [key, argument] of Object.entries(declared)) {
    // Nest copies the parent's entries into those of an overriding method.
    const isCopiedFromParent = inherited[key] === argument;
    if (isCopiedFromParent) continue;

    const decoratorNumber = key.split(':', 1)[0]!;
    addParameter(draft, decoratorNumber, argument);
  }
}

function addParameter(draft: Draft, decoratorNumber: string, { index, data, pipes = [] }: RouteArgument): void {
  const kind = PARAMETER_KINDS[decoratorNumber];
  if (!kind) {
    const decorator = SERVER_ONLY_DECORATORS[decoratorNumber] ?? 'a decorator that';
    draft.problems.push(
      `parameter ${index + 1}: ${decorator} only has meaning on a server. ` +
        'Use @Param, @Query, @Headers, @Body, @Part, @Field or @Cookie.',
    );
  }

  const defaultValuePipe = pipes.find((pipe) => pipe instanceof DefaultValuePipe);
  // The pipe has no public getter for its default, but returns it for a missing value.
  const defaultValue: unknown = defaultValuePipe?.transform(undefined);
  draft.parameters.push({
    index,
    // A refused parameter is still listed, since it would otherwise count as the body and cause a second problem.
    // It gets the kind `options`, which is no part of the request.
    kind: kind ?? 'options',
    name: typeof data === 'string' ? data : undefined,
    defaultValue,
  });
}
