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
import { withEnvelope } from '../codec/envelope.js';
import { withProtocolStatus } from '../codec/protocol-reader.js';
import { withRequest } from '../request/request-stage.js';
import type { RequestTemplate } from '../request/request-template.js';
import { withBulkhead } from '../resilience/bulkhead.js';
import { withCircuit } from '../resilience/circuit-breaker.js';
import { withDeadlineHeader, withIncomingDeadline } from '../resilience/deadline-header.js';
import { withDeadline } from '../resilience/deadline.js';
import { withDownloadRange } from '../resilience/download.js';
import { withFallback } from '../resilience/fallback.js';
import { withHedging } from '../resilience/hedge.js';
import { withIdempotencyKey } from '../resilience/idempotency.js';
import { withRateLimit } from '../resilience/rate-limit/rate-limit.js';
import { compileResumption, withReconnection } from '../resilience/resumption.js';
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

/** These run once for each call, from first to last, before the retry. A stage whose feature is off returns `next`. */
const CALL_STAGES: Stage<Invoke>[] = [
  withCallReport,
  withRequest,
  withPropagation,
  withSubjectToken,
  withFallback,
  withFailureLog,
  withReconnection,
  withDownloadRange,
  withAnyStatus,
  withIncomingDeadline,
  withDeadline,
  withCaching,
  withBulkhead,
  withCircuit,
  withIdempotencyKey,
  withRequestCompression,
];

/** The stages of a method with `enabled: false`. None of them needs an address or credentials. */
const DISABLED_STAGES: Stage<Invoke>[] = [withCallReport, withRequest, withFallback];

/** These run for each attempt, from first to last, before the transport. The response passes them on its way back. */
const ATTEMPT_STAGES: Stage<Send>[] = [
  withTokenReplay,
  withResponseInterceptors,
  withRecording,
  withAddress,
  withProtocolStatus,
  withAuth,
  withEnvelope,
  withRateLimit,
  withDeadlineHeader,
  withRequestInterceptors,
  withAttemptReport,
  withLogging,
  withRedirects,
  withApiKeyOnRedirects,
  withCookieJar,
];

/** Wraps the innermost function in the stages, so that the first stage of the list runs first. */
function wrap<T>(innermost: T, stages: Stage<T>[], setup: Setup): T {
  return stages.reduceRight((next, stage) => stage(next, setup), innermost);
}

/** Builds the function that runs one call of a method through all of its stages. */
export function stagesOf(setup: Setup): Invoke {
  if (!setup.settings.enabled) return wrap(refuseDisabled, DISABLED_STAGES, setup);

  const send = wrap(transportStage(setup), ATTEMPT_STAGES, setup);
  const sendAndDecode = withDecoding(send, setup, compileResumption(setup));
  const makeAttempts = withHedging(withRetry(sendAndDecode, setup), sendAndDecode, setup);
  return wrap(makeAttempts, CALL_STAGES, setup);
}
