import type { Send } from '../call/attempt.js';
import type { MethodSetup } from '../call/method-setup.js';
import { isOutage } from '../call/outcome.js';
import { joinPaths } from '../http/endpoint.js';
import { isOutageStatus } from '../http/response.js';
import { publish } from '../telemetry/events.js';
import { aimAttempt } from './aiming.js';
import type { Balancer } from './balancer.js';
import { Member, Turns } from './member.js';

/** The latency that a failure counts as, so that failing fast draws no calls. */
const FAILED = 1000;

/**
 * Sends each attempt to an instance, and tells that instance's member how it went.
 * @param path Follows the instance's own.
 */
export function withBalancer(next: Send, balancer: Balancer, path: string, setup: MethodSetup): Send {
  const { client, source, logger } = setup;
  const turns = new Turns();
  setup.parts.balancer = balancer;

  function report(member: Member): void {
    if (member.isEjected === member.wasEjected) return;
    member.wasEjected = member.isEjected;
    const url = member.shownUrl;
    if (member.isEjected)
      logger.warn(`${client.contextId}: the instance ${url} is ejected, as it fails or does not answer`);
    else logger.log(`${client.contextId}: the instance ${url} is back`);
    publish('instance', { ...source, url, state: member.isEjected ? 'ejected' : 'back' });
  }

  return async (attempt) => {
    const choice = balancer.choose(attempt, turns);
    const member = choice instanceof Member ? choice : await choice;
    const turn = member.begin(turns);
    const start = performance.now();
    let suspect: Member | undefined;
    report(member);
    try {
      const { endpoint } = member;
      aimAttempt(attempt, path ? { ...endpoint, path: joinPaths(endpoint.path, path) } : endpoint, balancer.hasOrigin);
      if (member.host && !attempt.request.headers.has('host')) attempt.request.headers.set('Host', member.host);
      const response = await next(attempt);
      if (attempt.call.time.isCausedByShortDeadline(response.status)) {
        member.left(false);
        return response;
      }
      suspect = turns.suspect;
      member.latency.observe(Math.max(performance.now() - start, isOutageStatus(response.status) ? FAILED : 0));
      member.answered(turns, turn, response.status);
      return response;
    } catch (error) {
      const failure = attempt.failure(error);
      const { wasDispatched, hasLost } = attempt.facts;
      const hasFailed = isOutage(failure) && failure.fault !== 'token';
      if (wasDispatched) member.latency.observeAtLeast(Math.max(performance.now() - start, hasFailed ? FAILED : 0));
      if (hasFailed) member.failed(turns, failure.wasSent ? 'sent' : 'unreached');
      else member.left(wasDispatched && !hasLost && failure.fault !== 'short-deadline');
      if (failure.fault === 'queue') attempt.report({ hasAlternative: balancer.hasUntried(attempt) });
      throw error;
    } finally {
      report(member);
      if (suspect) report(suspect);
    }
  };
}
