import type { Awaitable } from '../async/awaitable.js';
import type { Attempt } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import type { InstanceStatus } from '../call/parts.js';
import { publicFieldsOf, type ServiceInstance, weightOf } from '../discovery/instance.js';
import type { Listed } from '../discovery/service-list.js';
import { FeignConfigError } from '../http/errors.js';
import { originOfLink } from '../http/link.js';
import { refusal } from '../telemetry/refusal.js';
import { type HashOn, HashRule } from './hash-rule.js';
import type { HealthChecks } from './health-checks.js';
import { type InstanceSource, withMetadata } from './instance-source.js';
import { Member, type MethodHistory } from './member.js';
import { type Candidate, type LoadBalancerRule, type RuleName, RULES } from './rules.js';

export interface BalancerOptions {
  readonly service: string;
  readonly source: InstanceSource;
  readonly rule: RuleName | LoadBalancerRule;
  readonly hashOn: HashOn | undefined;
  readonly healthChecks: HealthChecks | undefined;
  /** In lower case. */
  readonly zone: string | undefined;
  readonly metadata: Readonly<Record<string, string>> | undefined;
  readonly hintHeader: string | undefined;
  readonly weightFrom: string | undefined;
}

/** Narrows a list to the members that pass the test, unless none would be left. */
function prefer(members: readonly Member[], test: (member: Member) => boolean): readonly Member[] {
  const preferred = members.filter(test);
  return preferred.length > 0 ? preferred : members;
}

/** What follows from the members' health. It is worked out when that changes, and not for each attempt. */
interface HealthView {
  /** Those that pass their health check and are not ejected. Each of the two tests is dropped if none would pass it. */
  readonly available: readonly Member[];
  /** Those of the available that have the best priority and zone. */
  readonly nearest: readonly Member[];
  /** It is true for an empty list too. */
  readonly areAllFailing: boolean;
  /** When the next ejection ends. */
  readonly validUntil: number;
  /** The `changeCount` of the health checks when this was worked out. */
  readonly healthChangeCount: number | undefined;
}

function statusOf(member: Member, healthFailure: string | undefined): InstanceStatus {
  const status: InstanceStatus = { url: member.shownUrl, state: 'up', inFlight: member.inFlight };
  if (healthFailure !== undefined) status.state = 'down';
  else if (member.isEjected) status.state = 'ejected';
  else if (member.isFailing) status.state = 'failing';

  if (healthFailure !== undefined) status.reason = healthFailure;
  if (member.weight !== undefined) status.weight = member.weight;
  if (member.zone !== undefined) status.zone = member.zone;
  return status;
}

function createRule({ rule, hashOn }: BalancerOptions): LoadBalancerRule {
  if (rule === 'hash') return new HashRule(hashOn!);
  return typeof rule === 'string' ? RULES[rule]() : rule;
}

/** Chooses an instance of a service for each attempt of one client. */
export class Balancer {
  readonly #rule: LoadBalancerRule;
  /** The source's list from which the members were made. */
  #listed: readonly Listed[] = [];
  #members: readonly Member[] = [];
  #membersByUrl = new Map<string, Member>();
  #cachedView: HealthView | undefined;

  constructor(private readonly options: BalancerOptions) {
    this.#rule = createRule(options);
  }

  get instances(): InstanceStatus[] {
    this.#followSource();
    return this.#members.map((member) => statusOf(member, this.options.healthChecks?.failureOf(member.url)));
  }

  /** Like `instances`, but an ejected instance has a `reason` too. The dashboard shows that. */
  get explainedInstances(): InstanceStatus[] {
    return this.instances.map((status, index) => ({ reason: this.#members[index]!.ejectionReason, ...status }));
  }

  /** Resolves to the instances as the source lists them. It looks them up if none is known. */
  async listInstances(): Promise<ServiceInstance[]> {
    const { source } = this.options;
    if (source.current.length === 0) await source.revise?.(/* isUnreachable */ false);
    this.#followSource();
    return this.#members.map((member) => publicFieldsOf({ ...member, url: member.shownUrl }));
  }

  /** Returns a promise only if it must wait for the registry or for the rule. */
  choose(attempt: Attempt, history: MethodHistory): Awaitable<Member> {
    if (this.#view().areAllFailing) {
      const isUnreachable = this.#members.length > 0 && this.#members.every((member) => member.isUnreachable);
      const newList = this.options.source.revise?.(isUnreachable);
      if (newList) return newList.then(() => this.#askRule(attempt, history));
    }
    return this.#askRule(attempt, history);
  }

  hasUntried({ triedInstances = [] }: Call): boolean {
    return this.#view().available.some(({ url }) => !triedInstances.includes(url));
  }

  /** Whether the origin is that of any instance, by its address or by the host name that it goes under. */
  readonly hasOrigin = (origin: string): boolean =>
    this.#members.some(({ endpoint, host }) => {
      if (endpoint.origin === origin) return true;
      return Boolean(host) && originOfLink(`https://${host}`) === origin;
    });

  #askRule(attempt: Attempt, history: MethodHistory): Awaitable<Member> {
    const { call, request } = attempt;
    this.options.healthChecks?.followSource();
    const candidates = this.#candidatesFor(attempt, history);
    const choice = candidates.length > 0 ? this.#rule.choose(candidates, request) : undefined;
    if (choice && 'then' in choice) {
      return Promise.resolve(choice).then((chosen) => this.#accept(chosen, candidates, call));
    }
    return this.#accept(choice, candidates, call);
  }

  #candidatesFor({ call, request }: Attempt, history: MethodHistory): readonly Member[] {
    const { available, nearest } = this.#view();
    const { hintHeader } = this.options;
    const hint = hintHeader ? request.headers.get(hintHeader) : undefined;
    const hinted = hint ? prefer(available, (member) => member.metadata?.hint === hint) : available;

    // A retry or a hedge prefers an instance that this call has not tried.
    const tried = call.triedInstances;
    if (tried) return this.#nearest(prefer(hinted, ({ url }) => !tried.includes(url)));

    // An instance that keeps failing is compared with the others by sending them one attempt. This attempt uses up
    // that turn, even if a link then decides where it goes.
    const { shouldAvoidSuspect } = history;
    history.shouldAvoidSuspect = false;

    // What a link leads to may exist only at the instance that gave the link.
    if (call.link !== undefined) {
      const linkOrigin = originOfLink(call.link);
      const linked = available.filter(({ endpoint }) => endpoint.origin === linkOrigin);
      if (linked.length > 0) return linked;
    }
    if (shouldAvoidSuspect) {
      const others = prefer(hinted, (member) => member !== history.suspect && member.weight !== 0);
      return this.#nearest(prefer(others, (member) => !member.isFailing));
    }
    return hint ? this.#nearest(hinted) : nearest;
  }

  /** Checks the rule's choice, and notes it on the call. A user's rule may return a copy of a candidate. */
  #accept(choice: Candidate | undefined, candidates: readonly Member[], call: Call): Member {
    if (!choice) {
      const isFilteredOut = this.options.metadata !== undefined && this.#listed.length > 0;
      const which = isFilteredOut ? ' with the values of loadBalancer.metadata' : '';
      throw refusal(call, 'no-instances', `'${this.options.service}' has no instances${which}`);
    }
    // Most rules return the member itself. Recognising it is faster than searching the candidates for its URL.
    const isMember = choice instanceof Member && this.#membersByUrl.has(choice.url);
    const member = isMember ? choice : candidates.find(({ url }) => url === choice.url);
    if (!member) throw new FeignConfigError([`${call.methodKey}: the rule chose an instance that it was not offered.`]);

    call.triedInstances ??= [];
    call.triedInstances.push(member.url);
    return member;
  }

  /** Those with the best SRV priority, which is the lowest number. Of these, those in our own zone, if there are any. */
  #nearest(members: readonly Member[]): readonly Member[] {
    const bestPriority = members.reduce((lowest, { priority = 0 }) => Math.min(lowest, priority), Infinity);
    const best = members.filter(({ priority = 0 }) => priority === bestPriority);
    const ownZone = this.options.zone;
    if (ownZone === undefined) return best;
    return prefer(best, ({ zone, cluster }) => zone?.toLowerCase() === ownZone || cluster?.toLowerCase() === ownZone);
  }

  #view(): HealthView {
    this.#followSource();
    const { healthChecks } = this.options;
    const now = performance.now();
    const cached = this.#cachedView;
    if (cached && now < cached.validUntil && cached.healthChangeCount === healthChecks?.changeCount) return cached;

    const healthy = prefer(this.#members, ({ url }) => healthChecks?.failureOf(url) === undefined);
    const available = prefer(healthy, (member) => this.#returnTimeOf(member) <= now);
    const returnTimes = healthy.map((member) => this.#returnTimeOf(member)).filter((time) => time > now);
    this.#cachedView = {
      available,
      nearest: this.#nearest(available),
      areAllFailing: healthy.every(({ isFailing }) => isFailing),
      validUntil: returnTimes.reduce((earliest, time) => Math.min(earliest, time), Infinity),
      healthChangeCount: healthChecks?.changeCount,
    };
    return this.#cachedView;
  }

  /** Other rules also avoid an instance that is only slow for the moment. Under `hash`, its users must stay with it. */
  #returnTimeOf(member: Member): number {
    const keepsItsUsers = this.options.rule === 'hash' && !member.isEjected;
    return keepsItsUsers ? 0 : member.returnsAt;
  }

  readonly #forgetView = (): void => {
    this.#cachedView = undefined;
  };

  /** Takes over a new list. An instance that is still in it keeps its member, and so its health. */
  #followSource(): void {
    const { source, metadata } = this.options;
    if (source.current === this.#listed) return;
    this.#listed = source.current;

    this.#members = withMetadata(this.#listed, metadata).map((listed) => this.#memberFor(listed));
    this.#membersByUrl = new Map(this.#members.map((member) => [member.url, member]));
    this.#forgetView();
  }

  #memberFor(listed: Listed): Member {
    const member = this.#membersByUrl.get(listed.url) ?? new Member(this.#forgetView);
    Object.assign(member, listed);
    const { weightFrom } = this.options;
    if (weightFrom) member.weight = weightOf(listed.metadata?.[weightFrom]);
    return member;
  }
}
