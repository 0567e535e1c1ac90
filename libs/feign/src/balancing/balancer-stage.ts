import type { Attempt, Send } from '../call/attempt.js';
import type { MethodSetup } from '../call/method-setup.js';
import { isOutage } from '../call/outcome.js';
import { joinPaths } from '../http/endpoint.js';
import { isOutageStatus } from '../http/response.js';
import { publish } from '../telemetry/events.js';
import { aimAttempt } from './aiming.js';
import type { Balancer } from './balancer.js';
import { Member, MethodHistory } from './member.js';

/** A failure counts as at least this slow, so that the rule `fastest` does not prefer an instance that fails fast. */
const FAILURE_LATENCY_MS = 1000;

/** A wait for the rate limit is no part of an instance's latency. */
function latencyOf({ call }: Attempt, startedAt: number, hasFailed: boolean): number {
  const permittedAt = call.permitWait?.endedAt ?? 0;
  const elapsed = performance.now() - Math.max(startedAt, permittedAt);
  return hasFailed ? Math.max(elapsed, FAILURE_LATENCY_MS) : elapsed;
}

/**
 * Sends each attempt to an instance, and records there how it went.
 * @param servicePath Goes between the instance's own path and that of the method, as `/api` in `lb://orders/api`.
 */
export function withBalancer(next: Send, balancer: Balancer, servicePath: string, setup: MethodSetup): Send {
  const { client, source, logger, redactor } = setup;
  const history = new MethodHistory();
  setup.parts.balancer = balancer;

  /** Logs that an instance is ejected or back, unless that is already known. */
  function reportChange(member: Member): void {
    const { isEjected } = member;
    if (isEjected === member.isReportedAsEjected) return;
    member.isReportedAsEjected = isEjected;

    const url = redactor.address(member.shownUrl);
    if (isEjected) logger.warn(`${client.contextId}: the instance ${url} is ejected, as it fails or does not answer`);
    else logger.log(`${client.contextId}: the instance ${url} is back`);
    publish('instance', { ...source, url, state: isEjected ? 'ejected' : 'back' });
  }

  /**
   * An instance is silent if it has left several attempts unanswered. It gets no new attempts, so each attempt
   * at another instance checks whether it is time to eject it.
   */
  function checkSilentInstances(): void {
    for (const member of history.silent) {
      member.ejectIfHanging();
      reportChange(member);
      if (member.isEjected || !member.isSilent) history.silent.delete(member);
    }
  }

  function aimAt({ endpoint, host }: Member, attempt: Attempt): void {
    const base = servicePath ? { ...endpoint, path: joinPaths(endpoint.path, servicePath) } : endpoint;
    aimAttempt(attempt, base, balancer.hasOrigin);
    const { headers } = attempt.request;
    if (host && !headers.has('host')) headers.set('Host', host);
  }

  function recordError(member: Member, attempt: Attempt, error: unknown, startedAt: number): void {
    const failure = attempt.failure(error);
    const { wasDispatched, hasLost } = attempt.facts;
    const isInstanceAtFault = isOutage(failure) && failure.fault !== 'token';
    if (wasDispatched) member.latency.observeAtLeast(latencyOf(attempt, startedAt, isInstanceAtFault));

    if (isInstanceAtFault) {
      member.recordFailure(history, failure.wasSent ? 'sent' : 'unreached');
    } else {
      // An attempt that lost to a hedge, or that had a short deadline, did not give the instance its full time.
      const countsAsSilence = wasDispatched && !hasLost && failure.fault !== 'short-deadline';
      member.recordNoResult({ countsAsSilence });
    }
    // After a timeout in the queue for connections, a retry is of use only at another instance.
    if (failure.fault === 'queue') attempt.report({ hasAlternative: balancer.hasUntried(attempt.call) });
  }

  return async (attempt) => {
    const choice = balancer.choose(attempt, history);
    const member = choice instanceof Member ? choice : await choice;
    const attemptNumber = member.recordStart(history);
    const startedAt = performance.now();
    reportChange(member);
    if (history.silent.size > 0) checkSilentInstances();

    // The suspect is the instance at which this method has last failed. If the method succeeds here, the fault was that
    // instance's, and it may be ejected. `recordResponse` clears the suspect, so it is noted before, to be reported after.
    let suspect: Member | undefined;
    try {
      aimAt(member, attempt);
      const response = await next(attempt);
      if (attempt.call.time.isCausedByShortDeadline(response.judgedStatus)) {
        member.recordNoResult({ countsAsSilence: false });
      } else {
        suspect = history.suspect;
        member.latency.observe(latencyOf(attempt, startedAt, isOutageStatus(response.judgedStatus)));
        member.recordResponse(history, attemptNumber, response.judgedStatus);
      }
      return response;
    } catch (error) {
      recordError(member, attempt, error, startedAt);
      throw error;
    } finally {
      reportChange(member);
      if (suspect) reportChange(suspect);
    }
  };
}
