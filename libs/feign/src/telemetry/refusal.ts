import type { Call } from '../call/call.js';
import { FeignRejectedError } from '../http/errors.js';
import { publish } from './events.js';
import { METRICS } from './metrics.js';

/** The error for a call that is refused. It is reported here, since the cache or the fallback may hide it later. */
export function refusal(call: Call, reason: FeignRejectedError['reason'], message: string): FeignRejectedError {
  const error = new FeignRejectedError(message, call.origin, reason);
  METRICS.rejections.bind({ name: call.methodKey }, 'reason')(reason);
  publish('rejection', { ...call.source, reason, error });
  return error;
}
