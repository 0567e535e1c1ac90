import { Body } from '@nestjs/common';
import { ENHANCER_KEY_TO_SUBTYPE_MAP, HEADERS_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants.js';
import { DefaultContract, lineage, ownMethods } from '../contract/default-contract.js';
import type { Class, MethodMetadata } from '../contract/metadata.js';
import { hasNestRoute } from '../contract/nest-routes.js';
import { FeignConfigError } from '../http/errors.js';
import { completeParameters } from '../request/parameters.js';

type RouteArguments = Record<string, { index: number }>;

/** Enhancers, and Swagger's responses, parameters and tags, add up. Of other values, such as roles, the own one wins. */
function combined(key: string, inherited: unknown, own: unknown): unknown {
  const addsUp = Object.hasOwn(ENHANCER_KEY_TO_SUBTYPE_MAP, key) || key.startsWith('swagger/');
  if (!addsUp || typeof own !== 'object' || typeof inherited !== 'object') return own ?? inherited;
  if (Array.isArray(own)) return [...new Set([...(inherited as unknown[]), ...(own as unknown[])])];
  return { ...inherited, ...own };
}

/** Hands on routes, guards and the like. */
function copyMetadata(from: object, to: object): void {
  for (const key of Reflect.getOwnMetadataKeys(from) as unknown[]) {
    // To a client `@Header` is a header of the request; a controller would put it in the response.
    if (key === HEADERS_METADATA || /^(design:|Symbol\(nestjs-feign:)/.test(String(key))) continue;
    const [inherited, own] = [from, to].map((each) => Reflect.getMetadata(key, each) as unknown);
    Reflect.defineMetadata(key, combined(String(key), inherited, own), to);
  }
}

/** Gives a controller's method the route and the parameters of its declaration. Gives what stands in the way. */
function serve(api: Class, controller: Class, method: MethodMetadata): string[] {
  const { name } = method;
  const declarations = lineage(api)
    .flatMap(ownMethods)
    .filter(([each]) => each === name)
    .map(([, declaration]) => declaration);
  const declaration = declarations.findLast(hasNestRoute);
  const handler = (controller.prototype as Record<string, (() => unknown) | undefined>)[name];
  if (!declaration)
    return [`${api.name}#${name} has no Nest route. Declare it with @Get, @Post or another of Nest's verbs.`];
  if (!handler || declarations.includes(handler)) return [`it does not implement ${api.name}#${name}. Add the method.`];

  copyMetadata(declaration, handler);
  const types: unknown = Reflect.getMetadata('design:paramtypes', api.prototype as object, name);
  if (!Reflect.hasOwnMetadata('design:paramtypes', controller.prototype as object, name)) {
    Reflect.defineMetadata('design:paramtypes', types, controller.prototype as object, name);
  }

  const own = (Reflect.getMetadata(ROUTE_ARGS_METADATA, controller, name) ?? {}) as RouteArguments;
  const taken = new Set(Object.values(own).map(({ index }) => index));
  const declared = Object.entries((Reflect.getMetadata(ROUTE_ARGS_METADATA, api, name) ?? {}) as RouteArguments);
  const merged = { ...Object.fromEntries(declared.filter(([, { index }]) => !taken.has(index))), ...own };
  Reflect.defineMetadata(ROUTE_ARGS_METADATA, merged, controller, name);

  return completeParameters(api, method, { problems: [], warnings: [] }).flatMap(({ index, kind, name: field }) => {
    if (['options', 'baseUrl', 'url'].includes(kind) || Object.values(merged).some((each) => each.index === index))
      return [];
    if (kind !== 'body' && kind !== 'field') {
      return `Nest cannot read parameter ${index + 1} of ${api.name}#${name}. Decorate it on the controller's method.`;
    }
    (field === undefined ? Body() : Body(field))(controller.prototype as object, name, index);
    return [];
  });
}

/** Gives a controller the routes of an API class that a client extends: one declaration for both ends. */
export function Serves(api: Class): ClassDecorator {
  return (target) => {
    const controller = target as unknown as Class;
    const problems = (api as Class | undefined)
      ? new DefaultContract().parse(api).flatMap((method) => serve(api, controller, method))
      : ['@Serves got undefined, usually through an import cycle. Move the API class to a file of its own.'];
    if (problems.length > 0) throw new FeignConfigError(problems.map((problem) => `${controller.name}: ${problem}`));
    for (const level of lineage(api).reverse()) copyMetadata(level, controller);
  };
}
