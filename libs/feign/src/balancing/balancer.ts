import type { Attempt, Send } from '../call/attempt.js';
import { isOutage } from '../call/outcome.js';
import { FeignConfigError, FeignRejectedError } from '../http/errors.js';
import { aim } from '../http/request.js';
import type { Candidate, LoadBalancerRule } from './rules.js';
import type { Listed } from './service-list.js';

const FAILURES_TO_EJECT = 3;
const FIRST_EJECTION = 1000;
const LONGEST_EJECTION = 10_000;

interface Member extends Listed, Candidate {
  inFlight: number;
  /** In a row. */
  failures: number;
  /** How long the latest ejection lasts. */
  ejection: number;
  ejectedUntil: number;
}

export interface InstanceSource {
  readonly current: readonly Listed[];
  fill?(): Promise<void>;
}

/** Narrows a list, unless nothing would be left. */
function prefer(members: readonly Member[], test: (member: Member) => boolean): readonly Member[] {
  const preferred = members.filter(test);
  return preferred.length > 0 ? preferred : members;
}

/** Keeps one client's view of a service's instances: their load and their health. */
export class Balancer {
  #listed: readonly Listed[] = [];
  #members: readonly Member[] = [];

  constructor(
    private readonly service: string,
    private readonly source: InstanceSource,
    private readonly rule: LoadBalancerRule,
    private readonly zone: string | undefined,
  ) {}

  async choose({ call, request }: Attempt): Promise<Member> {
    if (this.source.current.length === 0) await this.source.fill?.();
    const now = performance.now();
    let candidates = prefer(this.#current(), (member) => member.ejectedUntil <= now);
    if (call.tried) candidates = prefer(candidates, ({ url }) => !call.tried!.includes(url));
    if (this.zone !== undefined) candidates = prefer(candidates, ({ zone }) => zone === this.zone);

    let choice = candidates.length > 0 ? this.rule.choose(candidates, request) : undefined;
    if (choice && 'then' in choice) choice = await choice;
    if (!choice) throw new FeignRejectedError(`'${this.service}' has no instances`, call.origin, 'no-instances');
    const member = candidates.find(({ url }) => url === choice.url);
    if (!member) throw new FeignConfigError([`${call.methodKey}: the rule chose an instance that it was not offered.`]);
    // An ejected instance gets one probe at a time.
    if (member.failures >= FAILURES_TO_EJECT) this.#eject(member);
    member.inFlight++;
    (call.tried ??= []).push(member.url);
    return member;
  }

  /** @param failed Undefined if the attempt says nothing about the instance. */
  release(member: Member, failed: boolean | undefined): void {
    member.inFlight--;
    if (failed === false) member.failures = member.ejectedUntil = 0;
    else if (failed && ++member.failures === FAILURES_TO_EJECT) this.#eject(member);
  }

  #eject(member: Member): void {
    const now = performance.now();
    if (member.ejectedUntil > now) return;
    member.ejection = member.ejectedUntil === 0 ? FIRST_EJECTION : Math.min(member.ejection * 2, LONGEST_EJECTION);
    member.ejectedUntil = now + member.ejection;
  }

  #current(): readonly Member[] {
    if (this.source.current !== this.#listed) {
      const known = new Map(this.#members.map((member) => [member.url, member]));
      this.#listed = this.source.current;
      this.#members = this.#listed.map((listed) => {
        const member = known.get(listed.url) ?? { inFlight: 0, failures: 0, ejection: 0, ejectedUntil: 0 };
        return Object.assign(member, { weight: undefined, zone: undefined }, listed);
      });
    }
    return this.#members;
  }
}

/** Sends each attempt to an instance, and tells the balancer how it went. */
export function withBalancer(next: Send, balancer: Balancer): Send {
  return async (attempt) => {
    const member = await balancer.choose(attempt);
    try {
      aim(attempt.request, member.endpoint);
      if (member.host && !attempt.request.headers.has('host')) attempt.request.headers.set('Host', member.host);
      const response = await next(attempt);
      balancer.release(member, response.status >= 500);
      return response;
    } catch (error) {
      const failure = attempt.failure(error);
      balancer.release(member, (isOutage(failure) && failure.fault !== 'token') || undefined);
      throw error;
    }
  };
}
