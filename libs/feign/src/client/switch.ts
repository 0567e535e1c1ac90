import type { Invoke } from '../call/call.js';
import { flag } from '../settings/value-kinds.js';
import { refusal } from '../telemetry/refusal.js';

export const switchSettings = {
  /**
   * `false` starts the client without a URL or credentials. Its calls are refused, and so get the fallback.
   * @default true
   */
  enabled: flag.default(true).added(),
};

/** The innermost stage of a method that is turned off. */
export const refuseDisabled: Invoke = (call) => {
  const error = refusal(call, 'disabled', 'it is turned off by enabled: false');
  return Promise.resolve(call.failure(error));
};
