import type { ReplyTools } from '../../contract/protocol.js';
import { isSuccess, type RawResponse } from '../../http/response.js';
import type { GraphqlProblem, GraphqlResult } from './graphql-error.js';

/** The body of a GraphQL response. Its `data` has one entry for each root field. */
export type Result = GraphqlResult<Record<string, unknown>>;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isGraphqlProblem(value: unknown): value is GraphqlProblem {
  return isObject(value) && typeof value.message === 'string';
}

export function hasErrors(result: Result): boolean {
  return result.errors.length > 0;
}

/** Returns undefined if the parsed JSON does not have the form of a GraphQL response. */
export function toResult(body: unknown): Result | undefined {
  if (!isObject(body)) return undefined;

  const errors = body.errors ?? [];
  if (!Array.isArray(errors) || !errors.every(isGraphqlProblem)) return undefined;

  const data = body.data ?? null;
  if (data !== null && !isObject(data)) return undefined;
  if (data === null && errors.length === 0) return undefined;

  const result: Result = { data, errors };
  if (isObject(body.extensions)) result.extensions = body.extensions;
  return result;
}

/**
 * Returns undefined if the body is not a GraphQL response.
 * A response with errors is marked `no-store`, so that it is not cached even if its status is 200.
 */
export function readResult(response: RawResponse, tools: ReplyTools): Result | undefined {
  try {
    const result = toResult(tools.json());
    if (result && hasErrors(result)) response.headers.set('Cache-Control', 'no-store');
    return result;
  } catch (error) {
    // The caller should learn that the body is too large for the heap, instead of being told that it is malformed.
    // With an error status, the error for that status is thrown instead.
    const isTooLarge = error instanceof RangeError;
    if (isTooLarge && isSuccess(response.status)) throw error;
    return undefined;
  }
}
