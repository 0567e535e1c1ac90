import { randomUUID } from 'node:crypto';
import type { Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { flag, leaf, parseFlag, parseHeaderName } from '../settings/value-kinds.js';

/** Returns the name of the header, or false for none. */
function parseKeyHeader(written: string): string | false | undefined {
  const isOn = parseFlag(written);
  if (isOn === undefined) return parseHeaderName(written);
  return isOn ? 'Idempotency-Key' : false;
}

const keyHeader = leaf<string | false, string | boolean>(
  'true, false or a header name',
  { type: ['boolean', 'string'] },
  parseKeyHeader,
);

export const idempotencySettings = {
  /**
   * Whether a request that may have arrived can be sent again. If unset, the verb decides; `true` lets a POST or PATCH
   * be retried.
   */
  idempotent: flag,
  /**
   * `true`, or a header's name in place of `Idempotency-Key`. All attempts of a call send one random key, unless the
   * call has its own, and the method counts as idempotent.
   * @default false
   * @see docs/resilience.md#retry
   */
  idempotencyKey: keyHeader.default(false),
};

type Setup = MethodSetup<typeof idempotencySettings>;

const READING_VERBS = ['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY'];
const IDEMPOTENT_WRITING_VERBS = ['PUT', 'DELETE'];

/** Whether a method changes nothing at the service. A GraphQL query is one, although it is sent as a POST. */
export function isRead({ verb, protocol }: MethodMetadata): boolean {
  return Boolean(protocol?.isSafe) || READING_VERBS.includes(verb);
}

/** Whether a request may be sent again although the service may already have carried it out. */
export function isIdempotent({ method, settings }: Setup): boolean {
  if (settings.idempotent !== undefined) return settings.idempotent;
  return Boolean(settings.idempotencyKey) || isRead(method) || IDEMPOTENT_WRITING_VERBS.includes(method.verb);
}

/** Gives each call a random key, which all of its attempts send, and the reconnections of its stream. */
export function withIdempotencyKey(next: Invoke, { settings }: Setup): Invoke {
  const headerName = settings.idempotencyKey;
  if (!headerName) return next;
  return (call) => {
    const { headers } = call.request;
    if (!headers.has(headerName)) headers.append(headerName, call.page?.idempotencyKey ?? randomUUID());
    return next(call);
  };
}
