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
  /** Whether a request that may have arrived can be sent again. By default all verbs but POST and PATCH. */
  idempotent: flag.describe('Whether a request that may have arrived can be sent again.'),
  /**
   * `true`, or a header's name in place of `Idempotency-Key`. Sends one random key with all attempts of a call, unless
   * the call has its own, and makes the method idempotent. Default false.
   */
  idempotencyKey: keyHeader.default(false).describe('Sends one random key with all attempts of a call.'),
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
