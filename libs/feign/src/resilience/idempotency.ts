import { randomUUID } from 'node:crypto';
import type { Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { headerFault } from '../http/headers.js';
import { flag, leaf, parseFlag } from '../settings/kinds.js';

const keyHeader = leaf<string | false, string | boolean>(
  'true, false or a header name',
  { type: ['boolean', 'string'] },
  (value) => {
    const isOn = parseFlag(value);
    if (isOn !== undefined) return isOn && 'Idempotency-Key';
    return headerFault(value, '') ? undefined : value;
  },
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

export const isRead = ({ verb, protocol }: MethodMetadata): boolean =>
  !!protocol?.isSafe || /^(GET|HEAD|OPTIONS|TRACE|QUERY)$/.test(verb);

export function isIdempotent({ method, settings }: Setup): boolean {
  return settings.idempotent ?? (!!settings.idempotencyKey || isRead(method) || /^(PUT|DELETE)$/.test(method.verb));
}

export function withIdempotencyKey(next: Invoke, { settings }: Setup): Invoke {
  const { idempotencyKey: name } = settings;
  if (!name) return next;
  return (call) => {
    if (!call.request.headers.has(name)) call.request.headers.append(name, randomUUID());
    return next(call);
  };
}
