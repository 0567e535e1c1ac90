import type { InspectedMethod } from '#feign/client/inspection.js';
import type { Api, Operation } from '../model.js';
import { findPathVariables, variableName } from '../reading/path-variables.js';
import { leavesOf, mayBe, type Schema } from '../schema.js';
import type { Report } from './finding.js';
import {
  clientBasePath,
  endsInSlash,
  formatPattern,
  matchSegments,
  NO_MATCH,
  pathWithoutQuery,
  patternOfOperation,
  segmentsOf,
  serverBasePath,
  VARIABLE,
} from './path-patterns.js';

/** One of the paths that a client's method may request. */
export interface Route {
  readonly method: InspectedMethod;
  /** This is the path with `VARIABLE` in place of each variable. */
  readonly pattern: string;
}

/** Returns the operations whose path matches a route, whatever their verb. The best match comes first. */
export function findOperationsAt({ method, pattern }: Route, api: Api): Operation[] {
  // The server's base path may be in the client's `url`, in its `path` or in neither, so each side is tried both ways.
  const requestedForms = [segmentsOf(pattern), segmentsOf(`${clientBasePath(method)}/${pattern}`)];
  const candidates: { operation: Operation; match: number; slashMatch: number }[] = [];

  for (const operation of api.operations) {
    const described = patternOfOperation(operation);
    const describedForms = [segmentsOf(described), segmentsOf(`${serverBasePath(operation, api)}/${described}`)];
    const match = findBestMatch(requestedForms, describedForms);
    if (match === NO_MATCH) continue;

    const slashMatch = endsInSlash(pattern) === endsInSlash(described) ? 1 : 0;
    candidates.push({ operation, match, slashMatch });
  }

  // Of two equal matches, the one that agrees on the slash at the end comes first.
  candidates.sort((left, right) => right.match - left.match || right.slashMatch - left.slashMatch);
  return candidates.map((candidate) => candidate.operation);
}

function findBestMatch(requestedForms: readonly string[][], describedForms: readonly string[][]): number {
  let best = NO_MATCH;
  for (const requested of requestedForms) {
    for (const described of describedForms) best = Math.max(best, matchSegments(requested, described));
  }
  return best;
}

/** Reports how a route still differs from an operation that it matches. */
export function checkRoute(route: Route, operation: Operation, api: Api, report: Report): void {
  checkFixedValues(route, operation, report);
  checkTrailingSlash(route, operation, report);
  checkBasePath(route, operation, api, report);
}

/**
 * Reports a fixed segment that matched only as the value of a variable. If the service has dropped `/pets/search`, that
 * path still matches `/pets/{id}`, which would hide the loss.
 */
function checkFixedValues({ pattern }: Route, operation: Operation, report: Report): void {
  const requested = segmentsOf(pattern);
  const described = segmentsOf(patternOfOperation(operation));
  // Either side may start with a base path, so the segments are aligned at their ends.
  const offset = requested.length - described.length;

  const variableNames = findPathVariables(pathWithoutQuery(operation)).map(variableName);
  let variableIndex = 0;

  for (const [index, segment] of described.entries()) {
    const name = variableNames[variableIndex];
    const variablesInSegment = segment.split(VARIABLE).length - 1;
    variableIndex += variablesInSegment;

    const value = requested[index + offset];
    const isFixedValueForVariable = segment === VARIABLE && value !== undefined && !value.includes(VARIABLE);
    if (!isFixedValueForVariable) continue;

    const parameter = operation.parameters.find((candidate) => candidate.in === 'path' && candidate.name === name);
    if (!parameter) continue;

    const noRoute = `the service has no route ${formatPattern(pattern)}`;
    const variable = `the '${name}' of ${operation.path}`;
    const isValidValue = leavesOf(parameter.schema).some((leaf) => acceptsText(leaf, value));
    if (!isValidValue) {
      report('error', `${noRoute}, and it cannot be ${variable}`, operation.pointer);
    } else if (mayBe(parameter.schema, 'string') || mayBe(parameter.schema, 'unknown')) {
      report('warning', `${noRoute}, so it is taken for ${variable}`, operation.pointer);
    }
  }
}

function acceptsText(leaf: Schema, text: string): boolean {
  switch (leaf.kind) {
    case 'literal':
      return String(leaf.value) === text;
    case 'boolean':
      return text === 'true' || text === 'false';
    case 'number':
    case 'int64':
      return Number.isFinite(Number(text));
    case 'null':
      return false;
    default:
      return true;
  }
}

function checkTrailingSlash({ pattern }: Route, operation: Operation, report: Report): void {
  const described = patternOfOperation(operation);
  const isRoot = described === '/' || segmentsOf(pattern).length === 0;
  if (isRoot || endsInSlash(pattern) === endsInSlash(described)) return;

  // Many servers redirect to the right path, but only a GET or a HEAD follows a redirect unharmed.
  const survivesRedirect = operation.verb === 'GET' || operation.verb === 'HEAD';
  const message = `its path ${formatPattern(pattern)} differs from ${operation.path} in the slash at its end`;
  report(survivesRedirect ? 'warning' : 'error', message, operation.pointer);
}

function checkBasePath({ method, pattern }: Route, operation: Operation, api: Api, report: Report): void {
  // Without an HTTP URL, as with service discovery, the client's base path is not known.
  const url = method.settings.url ?? '';
  const isHttpUrl = url.startsWith('http:') || url.startsWith('https:');
  if (!isHttpUrl) return;

  const basePath = serverBasePath(operation, api);
  const described = segmentsOf(`${basePath}/${patternOfOperation(operation)}`);
  if (described.length === 0) return;

  const requested = segmentsOf(`${clientBasePath(method)}/${pattern}`);
  const requestedEnd = requested.slice(-described.length);
  if (matchSegments(requestedEnd, described) !== NO_MATCH) return;

  // If the client calls another host than the described one, that may be a gateway that adds the base path.
  const server = operation.server ?? api.server ?? '';
  const isOtherHost = URL.canParse(server) && new URL(server).host !== new URL(url).host;
  report(isOtherHost ? 'warning' : 'error', `its url lacks the service's base path ${basePath}`, operation.pointer);
}
