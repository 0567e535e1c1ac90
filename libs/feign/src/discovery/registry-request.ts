import type { Endpoint } from '../http/endpoint.js';
import { basicCredentials, FeignHeaders, type HeaderValues } from '../http/headers.js';
import { aim, FeignRequest } from '../http/request.js';

/** Names and values for a query or a form. A name whose value is undefined is left out. */
type Fields = Record<string, string | undefined>;

/** A request to a registry or a configuration server, apart from its URL. */
export interface RegistryRequest {
  /** The default is POST if there is a body, and GET if there is none. */
  readonly method?: string;
  readonly query?: Fields;
  readonly headers?: HeaderValues;
  /** Credentials for basic authentication. They are sent only if there is a username. */
  readonly basic?: { username?: string; password?: string };
  readonly form?: Fields;
  readonly json?: object;
}

/** The request belongs to no method of a client. */
const NO_METHOD_KEY = '';

/** Matches `/c` in `/a/b/c`, and `/c/` in `/a/b/c/`. */
const LAST_SEGMENT = /\/[^/]+\/?$/;

function definedEntries(fields: Fields): [string, string][] {
  return Object.entries(fields).filter((entry): entry is [string, string] => entry[1] !== undefined);
}

/** Removes the last segment of a base path if the path starts with it, so that `/nacos/nacos/v1` is never requested. */
function withoutRepeatedSegment(basePath: string, path: string): string {
  const lastSegment = LAST_SEGMENT.exec(basePath)?.[0];
  if (lastSegment === undefined) return basePath;

  const prefix = lastSegment.endsWith('/') ? lastSegment : `${lastSegment}/`;
  return path.startsWith(prefix) ? basePath.slice(0, -lastSegment.length) : basePath;
}

export function toFeignRequest(base: Endpoint, path: string, parts: RegistryRequest): FeignRequest {
  const { query = {}, headers, basic = {}, form, json } = parts;
  const defaultMethod = form || json ? 'POST' : 'GET';
  const method = parts.method ?? defaultMethod;
  const emptyQuery = undefined;
  const request = new FeignRequest(NO_METHOD_KEY, method, path, emptyQuery, new FeignHeaders(headers));

  for (const [name, value] of definedEntries(query)) request.query.append(name, value);

  const { username, password = '' } = basic;
  if (username !== undefined) request.headers.set('Authorization', basicCredentials(username, password));

  if (form) {
    request.headers.set('Content-Type', 'application/x-www-form-urlencoded');
    request.body = new URLSearchParams(definedEntries(form)).toString();
  } else if (json) {
    request.headers.set('Content-Type', 'application/json');
    request.body = JSON.stringify(json);
  }

  aim(request, { ...base, path: withoutRepeatedSegment(base.path, path) });
  return request;
}
