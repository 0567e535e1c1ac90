import { printable } from '#feign/text/printable.js';
import type { Api, Operation } from '../model.js';
import { planCredentials } from './credentials.js';
import type { GeneratedMethod, Method } from './method-plan.js';
import { hasOtherOrigin, hasStringBody } from './method-settings.js';
import type { GenerateOptions } from './options.js';

const MAX_LISTED_METHODS = 5;

/** Returns warnings about what the description leaves open, so that the user must decide it. */
export function adviceFor(api: Api, methods: readonly GeneratedMethod[], options: GenerateOptions): string[] {
  const warnings: string[] = [];

  function warnWhere(applies: (operation: Operation) => boolean, problem: string): void {
    const affected = methods.filter((method) => applies(method.operation));
    if (affected.length > 0) warnings.push(`${summarizeMethods(affected)}: ${problem}`);
  }

  warnWhere(
    (operation) => operation.access === 'unmarked' && options.auth !== 'all',
    "the description lists no security, so no credentials are sent (auth: 'none'). If the service needs them there too, pass --auth all",
  );
  warnWhere(
    (operation) => hasOtherOrigin(operation, api),
    "the server is another one than the API's, so calls go there with the client's credentials, whatever its url is. Set the method's url for each environment",
  );
  warnWhere(
    (operation) => hasStringBody(operation) && !options.preset,
    'the body is a string as JSON. Set stringBody to json if the service wants it quoted, as FastAPI does, or to raw if it does not, as Spring does',
  );

  const withOwnCredentials = [...planCredentials(api, methods).methodWays.keys()];
  if (withOwnCredentials.length > 0) {
    const problem =
      "they need another security scheme than the client's other methods, so the settings below give them their own";
    warnings.push(`${summarizeMethods(withOwnCredentials)}: ${problem}`);
  }
  return [...warnings, ...findRepeatedIds(api, methods)];
}

/** The first operation with an id gets the name. So a new route can take it from an old one, and calls still compile. */
function findRepeatedIds(api: Api, methods: readonly Method[]): string[] {
  const countsById = new Map<string | undefined, number>();
  for (const { id } of api.operations) countsById.set(id, (countsById.get(id) ?? 0) + 1);

  const affected = methods.filter(({ suffix, operation: { id } }) => suffix === '' && id && countsById.get(id)! > 1);
  if (affected.length === 0) return [];
  const problem = `several operations have the same operationId, such as '${printable(affected[0]!.operation.id!)}'`;
  const risk = "When a route is added, a method's name may move to it. Give each its own id, with --overlay if need be";
  return [`${summarizeMethods(affected)}: ${problem}. ${risk}`];
}

/** Returns a text such as `2 methods (find, list)`. */
function summarizeMethods(methods: readonly Method[]): string {
  const names = methods.slice(0, MAX_LISTED_METHODS).map((method) => method.name);
  if (methods.length > MAX_LISTED_METHODS) names.push('...');

  const noun = methods.length === 1 ? 'method' : 'methods';
  return `${methods.length} ${noun} (${names.join(', ')})`;
}
