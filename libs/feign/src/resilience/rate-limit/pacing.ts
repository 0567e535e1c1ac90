import { type BackOff, delayAfter, withJitter } from '../../async/back-off.js';
import type { Attempt, Send } from '../../call/attempt.js';
import type { MethodSetup } from '../../call/method-setup.js';
import { copyRequest, isReadable } from '../../http/request.js';
import type { RawResponse } from '../../http/response.js';
import type { Feedback, Permit, Refusals } from './pace.js';
import { type Denial, isHopeless, type Pacer, Pacers } from './pacer.js';
import { longestWaitOf, noPermitError, waitForPermit } from './permit.js';
import { readQuota, readRetryAfter } from './quota-headers.js';

const RESEND_DELAY: BackOff = { first: 100, longest: 1000 };

const DENIAL_MESSAGES: Record<Denial, string> = {
  'too-long': "the service's quota is used up, and the call could not wait for longer (rateLimit.maxWait)",
  hopeless: 'the service has answered every request with 429 for more than 5 minutes',
};

/** Ends the wait of a request that has had a 429. The caller gets that response, and never this error. */
const NOT_SENT_AGAIN = new Error('The request is not sent again');

function feedbackOf({ status, headers }: RawResponse): Feedback {
  const isRefusal = status === 429;
  return { isRefusal, retryAfter: isRefusal ? readRetryAfter(headers) : undefined, quota: readQuota(headers) };
}

/** One attempt under `limit: auto`. A 429 means "not carried out", so its request is sent again until it is accepted. */
class PacedAttempt {
  #refusals: Refusals | undefined;

  constructor(
    private readonly attempt: Attempt,
    private readonly pacer: Pacer,
    private readonly longestWait: number,
  ) {}

  async run(next: Send): Promise<RawResponse> {
    const { attempt, pacer } = this;
    const { request } = attempt;
    const untouchedRequest = copyRequest(request);
    let permit = pacer.hasFreePermit ? pacer.pace.takePermit() : await this.#waitForFirstPermit();

    while (true) {
      const response = await this.#send(next, permit);
      // After a redirect, the service has already acted on the first request.
      if (response.status !== 429 || attempt.facts.wasRedirected || isReadable(request.body)) return response;

      const nextPermit = await this.#waitToSendAgain(response);
      if (!nextPermit) {
        attempt.report({ isLast: true });
        return response;
      }
      permit = nextPermit;
      response.stream?.destroy();
      attempt.report({ response: undefined, received: undefined, wasSent: false });
      // This undoes the changes of the inner stages. The outer ones know the request by its identity, so that stays.
      attempt.continueWith(Object.assign(request, copyRequest(untouchedRequest)));
    }
  }

  async #send(next: Send, permit: Permit): Promise<RawResponse> {
    let feedback: Feedback | undefined;
    try {
      const response = await next(this.attempt);
      feedback = feedbackOf(response);
      return response;
    } finally {
      this.pacer.returnPermit(permit, feedback);
    }
  }

  #waitForFirstPermit(): Promise<Permit> {
    const { attempt, pacer, longestWait } = this;
    const errorFor = (denial: Denial): Error => noPermitError(attempt, DENIAL_MESSAGES[denial]);
    if (longestWait === 0) throw errorFor('too-long');
    return waitForPermit(attempt, pacer.wait(attempt, { isRepeated: attempt.number > 1, longestWait, errorFor }));
  }

  /** Resolves to undefined if the attempt must end with this 429. */
  async #waitToSendAgain(response: RawResponse): Promise<Permit | undefined> {
    const { attempt, longestWait } = this;
    this.#refusals ??= { since: performance.now(), count: 0 };
    this.#refusals.count++;

    const ownDelay = withJitter(delayAfter(this.#refusals.count, RESEND_DELAY));
    const delay = Math.max(readRetryAfter(response.headers) ?? 0, ownDelay);
    const timeToWait = Math.min(longestWait, attempt.call.time.remaining);
    if (delay >= timeToWait || isHopeless(this.#refusals)) return undefined;

    try {
      return await waitForPermit(attempt, this.#rejoinLineAfter(delay));
    } catch (error) {
      if (error === NOT_SENT_AGAIN) return undefined;
      throw error;
    }
  }

  async #rejoinLineAfter(delay: number): Promise<Permit> {
    const { attempt, pacer } = this;
    await attempt.cancellation.sleep(delay);
    const longestWait = this.longestWait - delay;
    return pacer.wait(attempt, { isRepeated: true, longestWait, errorFor: () => NOT_SENT_AGAIN });
  }
}

/** Paces the attempts to the quota that the service announces or enforces. */
export function withPacing(next: Send, maxWait: number, setup: MethodSetup): Send {
  const pacers = setup.state.forClient(Pacers, { isOwn: setup.isSetOnMethod('rateLimit') }, 'rateLimit');
  setup.parts.rateLimit = pacers;

  return (attempt) => new PacedAttempt(attempt, pacers.of(attempt.call), longestWaitOf(attempt, maxWait)).run(next);
}
