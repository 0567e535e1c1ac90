import { withApiKeyOnRedirects } from '../auth/api-key.js';
import { withAuth } from '../auth/authorization.js';
import { withCookieJar } from '../auth/cookie-jar.js';
import { withPropagation, withSubjectToken } from '../auth/propagation.js';
import { withTokenReplay } from '../auth/tokens.js';
import { withAddress } from '../balancing/address.js';
import { withCaching } from '../caching/caching.js';
import { withRecording } from '../caching/forwarding.js';
import type { Send } from '../call/attempt.js';
import type { Invoke } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import { withAnyStatus, withDecoding } from '../codec/decoding.js';
import { withProtocolStatus } from '../codec/protocol-reader.js';
import { withRequest } from '../request/request-stage.js';
import type { RequestTemplate } from '../request/request-template.js';
import { withBulkhead } from '../resilience/bulkhead.js';
import { withCircuit } from '../resilience/circuit-breaker.js';
import { withDeadlineHeader, withIncomingDeadline } from '../resilience/deadline-header.js';
import { withDeadline } from '../resilience/deadline.js';
import { withFallback } from '../resilience/fallback.js';
import { withHedging } from '../resilience/hedge.js';
import { withIdempotencyKey } from '../resilience/idempotency.js';
import { withRateLimit } from '../resilience/rate-limit.js';
import { compileResumption } from '../resilience/resumption.js';
import { withRetry } from '../resilience/retry.js';
import { withAttemptReport } from '../telemetry/attempt-report.js';
import { withCallReport } from '../telemetry/call-report.js';
import { withFailureLog, withLogging } from '../telemetry/logging.js';
import { withRequestCompression } from '../transport/compression.js';
import { withRequestInterceptors, withResponseInterceptors } from '../transport/interceptors.js';
import { withRedirects } from '../transport/redirects.js';
import { transportStage } from '../transport/send.js';
import type { AllSettings } from './client-settings.js';
import type { ClientDefinition } from './definition.js';
import { refuseDisabled } from './switch.js';

export type Setup = MethodSetup<AllSettings, ClientDefinition> & { readonly template: RequestTemplate };
type Stage<T> = (next: T, setup: Setup) => T;

/** From the outside in, around the retry. A stage whose feature is off gives `next` back. */
const CALL_STAGES: Stage<Invoke>[] = [
  withCallReport,
  withRequest,
  withPropagation,
  withSubjectToken,
  withFallback,
  withFailureLog,
  withAnyStatus,
  withIncomingDeadline,
  withDeadline,
  withCaching,
  withRateLimit,
  withBulkhead,
  withCircuit,
  withIdempotencyKey,
  withRequestCompression,
];

/** None of these needs an address or credentials. */
const DISABLED_STAGES: Stage<Invoke>[] = [withCallReport, withRequest, withFallback];

/** From the outside in, between the decoder and the transport. */
const ATTEMPT_STAGES: Stage<Send>[] = [
  withTokenReplay,
  withResponseInterceptors,
  withRecording,
  withAddress,
  withProtocolStatus,
  withAuth,
  withDeadlineHeader,
  withRequestInterceptors,
  withAttemptReport,
  withLogging,
  withRedirects,
  withApiKeyOnRedirects,
  withCookieJar,
];

export function stagesOf(setup: Setup): Invoke {
  const stack = <T>(stages: Stage<T>[], innermost: T): T =>
    stages.reduceRight((next, stage) => stage(next, setup), innermost);
  if (!setup.settings.enabled) return stack(DISABLED_STAGES, refuseDisabled);
  const attempt = withDecoding(stack(ATTEMPT_STAGES, transportStage(setup)), setup, compileResumption(setup));
  return stack(CALL_STAGES, withHedging(withRetry(attempt, setup), attempt, setup));
}
