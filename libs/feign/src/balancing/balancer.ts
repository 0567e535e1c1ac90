import type { Attempt, Send } from '../call/attempt.js';
import type { Awaitable } from '../call/call.js';
import { isOutage } from '../call/outcome.js';
import { FeignConfigError, FeignRejectedError } from '../http/errors.js';
import { originOfLink } from '../http/link.js';
import { isOutageStatus } from '../http/response.js';
import { aimAttempt } from './aiming.js';
import { Member, Turns } from './member.js';
import type { Candidate, LoadBalancerRule } from './rules.js';
import type { Listed } from './service-list.js';

export interface InstanceSource {
  readonly current: readonly Listed[];
  /** The list is empty, or all of it fails. Gives a promise if a better one is worth waiting for. */
  revise?(): Promise<unknown> | undefined;
}

/** Narrows a list, unless nothing would be left. */
function prefer(members: readonly Member[], test: (member: Member) => boolean): readonly Member[] {
  const preferred = members.filter(test);
  return preferred.length > 0 ? preferred : members;
}

/** What follows from the members' health. It is worked out when that changes, and not for each attempt. */
interface View {
  readonly available: readonly Member[];
  readonly forFirstAttempt: readonly Member[];
  readonly isHopeless: boolean;
  readonly validUntil: number;
}

/** Keeps one client's view of a service's instances. */
export class Balancer {
  #listed: readonly Listed[] = [];
  #members: readonly Member[] = [];
  #byUrl = new Map<string, Member>();
  #view: View | undefined;

  constructor(
    private readonly service: string,
    private readonly source: InstanceSource,
    private readonly rule: LoadBalancerRule,
    private readonly zone: string | undefined,
  ) {}

  /** Gives a promise only if the registry or the rule makes it wait. */
  choose(attempt: Attempt): Awaitable<Member> {
    const revising = this.#current().isHopeless ? this.source.revise?.() : undefined;
    return revising ? revising.then(() => this.#ask(attempt)) : this.#ask(attempt);
  }

  readonly hasOrigin = (origin: string): boolean =>
    this.#members.some(
      ({ endpoint, host }) => endpoint.origin === origin || (!!host && originOfLink(`https://${host}`) === origin),
    );

  #ask({ call, request }: Attempt): Awaitable<Member> {
    const { available, forFirstAttempt } = this.#current();
    const { tried } = call;
    let candidates = tried ? this.#nearest(prefer(available, ({ url }) => !tried.includes(url))) : forFirstAttempt;
    // What a link leads to may exist only at the instance that gave it.
    const linked = call.link === undefined || tried ? undefined : originOfLink(call.link);
    if (linked && available.some(({ endpoint }) => endpoint.origin === linked))
      candidates = available.filter(({ endpoint }) => endpoint.origin === linked);
    const accept = (choice: Candidate | undefined): Member => {
      if (!choice) throw new FeignRejectedError(`'${this.service}' has no instances`, call.origin, 'no-instances');
      const member =
        choice instanceof Member && this.#byUrl.has(choice.url)
          ? choice
          : candidates.find(({ url }) => url === choice.url);
      if (!member)
        throw new FeignConfigError([`${call.methodKey}: the rule chose an instance that it was not offered.`]);
      (call.tried ??= []).push(member.url);
      return member;
    };
    const choice = candidates.length > 0 ? this.rule.choose(candidates, request) : undefined;
    return choice && 'then' in choice ? Promise.resolve(choice).then(accept) : accept(choice);
  }

  #nearest(members: readonly Member[]): readonly Member[] {
    const best = members.reduce((least, { priority = 0 }) => Math.min(least, priority), Infinity);
    const first = members.filter(({ priority = 0 }) => priority === best);
    return this.zone === undefined ? first : prefer(first, ({ zone }) => zone === this.zone);
  }

  #current(): View {
    if (this.source.current !== this.#listed) this.#takeList();
    const now = performance.now();
    if (this.#view && now < this.#view.validUntil) return this.#view;
    const members = this.#members;
    const available = prefer(members, ({ returnsAt }) => returnsAt <= now);
    return (this.#view = {
      available,
      forFirstAttempt: this.#nearest(available),
      isHopeless: members.every(({ isFailing }) => isFailing),
      validUntil: members.reduce(
        (next, { returnsAt }) => (returnsAt > now ? Math.min(next, returnsAt) : next),
        Infinity,
      ),
    });
  }

  #takeList(): void {
    const forgetView = (): undefined => (this.#view = undefined);
    this.#listed = this.source.current;
    this.#members = this.#listed.map((listed) => {
      const member = this.#byUrl.get(listed.url) ?? new Member(forgetView);
      return Object.assign(member, { weight: undefined, zone: undefined, priority: undefined }, listed);
    });
    this.#byUrl = new Map(this.#members.map((member) => [member.url, member]));
    forgetView();
  }
}

/** The latency that a failure counts as, so that failing fast draws no calls. */
const FAILED = 1000;

/** Sends each attempt to an instance, and tells that instance's member how it went. */
export function withBalancer(next: Send, balancer: Balancer): Send {
  const turns = new Turns();
  return async (attempt) => {
    const choice = balancer.choose(attempt);
    const member = choice instanceof Member ? choice : await choice;
    const turn = member.begin(turns);
    const start = performance.now();
    try {
      aimAttempt(attempt, member.endpoint, balancer.hasOrigin);
      if (member.host && !attempt.request.headers.has('host')) attempt.request.headers.set('Host', member.host);
      const response = await next(attempt);
      member.latency.observe(Math.max(performance.now() - start, isOutageStatus(response.status) ? FAILED : 0));
      member.answered(turns, turn, response.status);
      return response;
    } catch (error) {
      const failure = attempt.failure(error);
      const { wasDispatched, hasLost } = attempt.facts;
      const hasFailed = isOutage(failure) && failure.fault !== 'token';
      if (wasDispatched) member.latency.observeAtLeast(Math.max(performance.now() - start, hasFailed ? FAILED : 0));
      if (hasFailed) member.failed();
      else member.left(wasDispatched && !hasLost);
      throw error;
    }
  };
}
