import { Body } from '@nestjs/common';
import { ENHANCER_KEY_TO_SUBTYPE_MAP, HEADERS_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants.js';
import { DefaultContract, lineage, ownMethods } from '../contract/default-contract.js';
import type { Class, MethodMetadata } from '../contract/metadata.js';
import { hasNestRoute } from '../contract/nest-routes.js';
import { FeignConfigError } from '../http/errors.js';
import { completeParameters } from '../request/parameters.js';

/** Nest's record of a handler's decorated parameters. */
type RouteArguments = Record<string, { index: number }>;

const PARAMETER_TYPES = 'design:paramtypes';
/** These parameters mean something only to a client. A controller's method gets undefined for them. */
const CLIENT_ONLY_KINDS = ['options', 'baseUrl', 'url'];

/**
 * Guards and other enhancers add up, and so does Swagger's metadata. For any other key, such as roles, the controller's
 * value wins.
 */
function combineMetadata(key: string, fromApi: unknown, fromController: unknown): unknown {
  const addsUp = Object.hasOwn(ENHANCER_KEY_TO_SUBTYPE_MAP, key) || key.startsWith('swagger/');
  const areBothObjects = typeof fromController === 'object' && typeof fromApi === 'object';
  if (!addsUp || !areBothObjects) return fromController ?? fromApi;
  if (Array.isArray(fromController)) return [...new Set([...(fromApi as unknown[]), ...(fromController as unknown[])])];
  return { ...fromApi, ...fromController };
}

function isCopiedToController(key: unknown): boolean {
  // To a client, `@Header` is a header of the request. A controller would put it in the response.
  if (key === HEADERS_METADATA) return false;
  const name = String(key);
  // The compiler's type metadata and this library's own metadata stay with the API class.
  return !name.startsWith('design:') && !name.startsWith('Symbol(nestjs-feign:');
}

/** Copies routes, guards and the like from the API class to the controller, or from an API method to its handler. */
function copyMetadata(apiPart: object, controllerPart: object): void {
  const keys = Reflect.getOwnMetadataKeys(apiPart) as unknown[];
  for (const key of keys.filter(isCopiedToController)) {
    const fromApi: unknown = Reflect.getMetadata(key, apiPart);
    const fromController: unknown = Reflect.getMetadata(key, controllerPart);
    Reflect.defineMetadata(key, combineMetadata(String(key), fromApi, fromController), controllerPart);
  }
}

/** Pipes need the parameters' types, which the compiler emits only for a method that has a decorator. */
function copyParameterTypes(api: Class, controller: Class, name: string): void {
  const prototype = controller.prototype as object;
  if (Reflect.hasOwnMetadata(PARAMETER_TYPES, prototype, name)) return;
  const types: unknown = Reflect.getMetadata(PARAMETER_TYPES, api.prototype as object, name);
  Reflect.defineMetadata(PARAMETER_TYPES, types, prototype, name);
}

function routeArgumentsOf(type: Class, name: string): RouteArguments {
  return (Reflect.getMetadata(ROUTE_ARGS_METADATA, type, name) ?? {}) as RouteArguments;
}

function decoratedIndexes(routeArguments: RouteArguments): number[] {
  return Object.values(routeArguments).map(({ index }) => index);
}

/** Copies `@Param`, `@Query` and the like, for each parameter that the controller does not decorate itself. */
function copyRouteArguments(api: Class, controller: Class, name: string): void {
  const own = routeArgumentsOf(controller, name);
  const ownIndexes = decoratedIndexes(own);
  const inherited = Object.entries(routeArgumentsOf(api, name)).filter(([, { index }]) => !ownIndexes.includes(index));
  Reflect.defineMetadata(ROUTE_ARGS_METADATA, { ...Object.fromEntries(inherited), ...own }, controller, name);
}

/**
 * Gives `@Body` to each parameter that a client sends as the body, but that has no decorator of Nest. It returns a
 * problem for each other parameter that Nest cannot read.
 */
function decorateOtherParameters(api: Class, controller: Class, method: MethodMetadata): string[] {
  const { name } = method;
  const decorated = decoratedIndexes(routeArgumentsOf(controller, name));
  const problems: string[] = [];

  for (const { index, kind, name: field } of completeParameters(api, method, { problems: [], warnings: [] })) {
    if (CLIENT_ONLY_KINDS.includes(kind) || decorated.includes(index)) continue;
    if (kind === 'body' || kind === 'field') {
      const decorate = field === undefined ? Body() : Body(field);
      decorate(controller.prototype as object, name, index);
    } else {
      problems.push(
        `Nest cannot read parameter ${index + 1} of ${api.name}#${name}. Decorate it on the controller's method.`,
      );
    }
  }
  return problems;
}

/** Gives a controller's method the route and the parameters of its declaration. Returns the problems that it finds. */
function serveMethod(api: Class, controller: Class, method: MethodMetadata): string[] {
  const { name } = method;
  // The API class and its parents may each declare the method.
  const declarations = lineage(api)
    .flatMap(ownMethods)
    .filter(([methodName]) => methodName === name)
    .map(([, declaration]) => declaration);
  const routeDeclaration = declarations.findLast(hasNestRoute);
  if (!routeDeclaration) {
    return [`${api.name}#${name} has no Nest route. Declare it with @Get, @Post or another of Nest's verbs.`];
  }

  const handler = (controller.prototype as Record<string, (() => unknown) | undefined>)[name];
  // A handler that is one of the declarations is only inherited from the API class.
  if (!handler || declarations.includes(handler)) return [`it does not implement ${api.name}#${name}. Add the method.`];

  copyMetadata(routeDeclaration, handler);
  copyParameterTypes(api, controller, name);
  copyRouteArguments(api, controller, name);
  return decorateOtherParameters(api, controller, method);
}

function serveMethods(api: Class | undefined, controller: Class): string[] {
  if (!api) return ['@Serves got undefined, usually through an import cycle. Move the API class to a file of its own.'];
  return new DefaultContract().parse(api).flatMap((method) => serveMethod(api, controller, method));
}

/**
 * Gives a controller the routes of an API class that a client extends: one declaration for both ends.
 * @example `@Controller('users') @Serves(UsersApi) class UsersController implements UsersApi {}`
 */
export function Serves(api: Class): ClassDecorator {
  return (target) => {
    const controller = target as unknown as Class;
    const problems = serveMethods(api, controller);
    if (problems.length > 0) throw new FeignConfigError(problems.map((problem) => `${controller.name}: ${problem}`));
    // What is copied first wins, so the API class itself goes before its parents.
    for (const apiClass of lineage(api).reverse()) copyMetadata(apiClass, controller);
  };
}
