import type { Call } from '../call/call.js';
import { FeignRejectedError } from '../http/errors.js';
import { publish } from './events.js';
import { METRICS } from './metrics.js';

/** Makes the error for a call that we refuse, and reports it at once, since the cache or the fallback may hide it. */
export function refusal(call: Call, reason: FeignRejectedError['reason'], message: string): FeignRejectedError {
  const error = new FeignRejectedError(message, call.origin, reason);
  const countRejection = METRICS.rejections.bind({ name: call.methodKey }, 'reason');
  countRejection(reason);
  publish('rejection', { ...call.source, reason, error });
  return error;
}
