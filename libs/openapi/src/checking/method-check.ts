import { unescape } from 'node:querystring';
import { didYouMean } from '#feign/text/nearest.js';
import type { Api, Operation } from '../model.js';
import type { ClientMethod } from './client-method.js';
import { type Finding, type Report, withoutFullStop } from './finding.js';
import { checkParameters } from './parameters.js';
import { formatPattern, pathWithoutQuery, patternsOfMethod } from './path-patterns.js';
import { checkRequestBody } from './request-body.js';
import { checkResponseSchemas, checkResponseTypes } from './responses.js';
import { checkRoute, findOperationsAt } from './routes.js';

/** Matches the verb at the end of an operation's pointer, such as the `/get` of `api.yaml#/paths/~1pets/get`. */
const VERB_IN_POINTER = /\/\w+$/;

/** Names a part of a call whose fields could not be compared, in the words of the command's summary. */
export type UncheckedPart = 'bodies' | 'replies' | 'object parameters';

export interface CheckResult {
  readonly findings: Finding[];
  readonly uncheckedParts: UncheckedPart[];
}

/** Compares a method with the description, and returns one result for each path that the method may request. */
export function checkMethod(method: ClientMethod, api: Api): CheckResult[] {
  return patternsOfMethod(method).map((pattern) => checkPattern(method, pattern, api));
}

function checkPattern(method: ClientMethod, pattern: string, api: Api): CheckResult {
  const operations = findOperationsAt({ method, pattern }, api);
  if (operations.length === 0) return missingRouteResult(method, pattern, api);

  const withVerb = operations.filter((operation) => operation.verb === method.metadata.verb);
  if (withVerb.length === 0) return missingVerbResult(method, operations);

  // Several operations may share a verb and a path, as AWS's do. The one with the fewest findings counts.
  const bestPath = pathWithoutQuery(withVerb[0]!);
  const atPath = withVerb.filter((operation) => pathWithoutQuery(operation) === bestPath);
  const candidates = withBestFixedQuery(atPath, method);
  const results = candidates.map((operation) => checkOperation(method, pattern, operation, api));
  results.sort((left, right) => left.findings.length - right.findings.length);
  return results[0]!;
}

/**
 * An operation's path may have a fixed query, such as `?beta=true`. This keeps the operations whose query the method
 * sends, and of those the ones with the most pairs. If there is none, it keeps all.
 */
function withBestFixedQuery(operations: Operation[], method: ClientMethod): Operation[] {
  const fixedPairsOf = (path: string): string[] => {
    const pairs = path.split('?')[1]?.split('&') ?? [];
    return pairs.filter((pair) => !pair.includes('{')).map((pair) => unescape(pair));
  };
  const sentPairs = fixedPairsOf(method.template!);
  const selected = operations.filter(({ path }) => fixedPairsOf(path).every((pair) => sentPairs.includes(pair)));
  if (selected.length === 0) return operations;

  const mostPairs = Math.max(...selected.map(({ path }) => fixedPairsOf(path).length));
  return selected.filter(({ path }) => fixedPairsOf(path).length === mostPairs);
}

function checkOperation(method: ClientMethod, pattern: string, operation: Operation, api: Api): CheckResult {
  // The same difference may be found several times, as in each response, but is reported only once.
  const findingsByMessage = new Map<string, Finding>();
  const report: Report = (level, message, pointer) => {
    findingsByMessage.set(message, { level, method: method.key, message, place: pointer });
  };

  if (operation.isDeprecated) report('warning', 'the operation is deprecated', operation.pointer);
  checkRoute({ method, pattern }, operation, api, report);
  const parameters = checkParameters(method, operation, api, report);
  const body = checkRequestBody(method, operation, report);
  const responses = checkResponseSchemas(method, operation, report);
  checkResponseTypes(method, operation, report);

  const uncheckedParts: UncheckedPart[] = [];
  if (parameters.hasUncheckedFields) uncheckedParts.push('object parameters');
  if (body.hasUncheckedFields) uncheckedParts.push('bodies');
  if (responses.hasUncheckedFields) uncheckedParts.push('replies');

  return { findings: [...findingsByMessage.values()], uncheckedParts };
}

function missingRouteResult(method: ClientMethod, pattern: string, api: Api): CheckResult {
  const path = formatPattern(pattern);
  const knownPaths = new Set(api.operations.map((operation) => operation.path));
  const message = `the service has no route ${path}.${didYouMean(path, [...knownPaths])}`;
  return errorResult(method, withoutFullStop(message), `${api.file}#/paths`);
}

/** @param operations The operations that match the method's path, with the best match first. */
function missingVerbResult(method: ClientMethod, operations: readonly Operation[]): CheckResult {
  const { path, pointer } = operations[0]!;
  const atPath = operations.filter((operation) => operation.path === path);
  const verbs = new Set(atPath.map((operation) => operation.verb));

  const message = `the service has no ${method.metadata.verb} at ${path}, only ${[...verbs].join(', ')}`;
  return errorResult(method, message, pointer.replace(VERB_IN_POINTER, ''));
}

function errorResult(method: ClientMethod, message: string, pointer: string): CheckResult {
  return { findings: [{ level: 'error', method: method.key, message, place: pointer }], uncheckedParts: [] };
}
