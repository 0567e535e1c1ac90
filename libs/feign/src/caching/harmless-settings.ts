// The settings that change neither where a request goes nor who sends it. Every other is part of the cache key, so a new
// setting keeps callers apart until it is listed here.
import { isUnder } from '../settings/merge.js';

/** Their effect shows in the request, which is already part of the key. */
const SHOWN_IN_THE_REQUEST = [
  'contract',
  'path',
  'defaultRequestHeaders',
  'defaultQueryParameters',
  'propagateHeaders',
  'identity',
  'collectionFormat',
  'decodeSlash',
  'allowGetBody',
  'encoder',
  'queryMapEncoder',
  'apiVersion',
  'nestedKeys',
  'emptyLists',
  'stringBody',
  'bytesInJson',
  'timeZone',
  'preset',
];

/** They apply anew for each caller, to a stored response as to any other. */
const APPLIED_FOR_EACH_CALLER = [
  'responseInterceptors',
  'decoder',
  'errorDecoder',
  'envelope',
  'decode404',
  'responseType',
  'replyTypes',
  'bigIntegers',
  'bigDecimals',
  'stream',
  'streamDecoder',
  'errorExcerpt',
  'enabled',
  'fallbackOn',
  'invocationHandlerFactory',
  'logger',
  'loggerLevel',
  'redact',
  'maskPath',
  'cache.enabled',
  'cache.ttl',
  'cache.staleIfError',
  'cache.maxSize',
  'cache.store',
  'cache.evicts',
  'coalesce',
];

/** They decide only when and how the same request is sent. */
const DECIDING_THE_DELIVERY = [
  'timeout',
  'deadlineHeader',
  'connectTimeout',
  'readTimeout',
  'retry',
  'retryer',
  'idempotent',
  'idempotencyKey',
  'hedge',
  'circuitBreaker',
  'bulkhead',
  'rateLimit',
  'loadBalancer.refreshInterval',
  'loadBalancer.keepOnEmpty',
  'loadBalancer.healthCheck',
  'compression.request',
  'compression.response.enabled',
  'traceHeaders',
  'http2',
  'maxConnections',
  'idleTimeout',
  'maxConnectionAge',
  'maxHeaderSize',
  'maxResponseSize',
];

const HARMLESS = [...SHOWN_IN_THE_REQUEST, ...APPLIED_FOR_EACH_CALLER, ...DECIDING_THE_DELIVERY];

/** @param name A setting's dotted name. */
export function isHarmless(name: string): boolean {
  return HARMLESS.some((harmless) => isUnder(name, harmless));
}
