import type { Invoke } from '../call/call.js';
import { flag } from '../settings/kinds.js';
import { refusal } from '../telemetry/refusal.js';

export const switchSettings = {
  /**
   * `false` starts the client without a URL or credentials. Its calls are refused, and so get the fallback.
   * @default true
   */
  enabled: flag.default(true).added(),
};

export const refuseDisabled: Invoke = (call) =>
  Promise.resolve(call.failure(refusal(call, 'disabled', 'it is turned off by enabled: false')));
