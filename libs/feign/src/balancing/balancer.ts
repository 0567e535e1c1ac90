import type { Awaitable } from '../async/awaitable.js';
import type { Attempt } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import type { InstanceStatus } from '../call/parts.js';
import { weightOf } from '../discovery/instance.js';
import type { Listed } from '../discovery/service-list.js';
import { FeignConfigError } from '../http/errors.js';
import { originOfLink } from '../http/link.js';
import { refusal } from '../telemetry/refusal.js';
import { Member, type MethodHistory } from './member.js';
import { type Candidate, type LoadBalancerRule, type RuleName, RULES } from './rules.js';

/** Where a balancer gets its instances: from a fixed list, or from a registry. */
export interface InstanceSource {
  /** A new array each time that the list changes. */
  readonly current: readonly Listed[];
  /**
   * Is called when the list is empty, or all of its instances fail. Returns a promise if a better list is worth waiting for.
   * @param isUnreachable No instance has given any response, not even an error.
   */
  revise?(isUnreachable: boolean): Promise<unknown> | undefined;
}

export interface BalancerOptions {
  readonly service: string;
  readonly source: InstanceSource;
  readonly rule: RuleName | LoadBalancerRule;
  /** In lower case. */
  readonly zone: string | undefined;
  readonly metadata: Readonly<Record<string, string>> | undefined;
  readonly hintHeader: string | undefined;
  readonly weightFrom: string | undefined;
}

/** The optional fields of a registry's entry. They are cleared before a new entry is copied, which may lack them. */
const CLEARED_FIELDS = { weight: undefined, zone: undefined, priority: undefined, cluster: undefined };

/** Narrows a list to the members that pass the test, unless none would be left. */
function prefer(members: readonly Member[], test: (member: Member) => boolean): readonly Member[] {
  const preferred = members.filter(test);
  return preferred.length > 0 ? preferred : members;
}

/** What follows from the members' health. It is worked out when that changes, and not for each attempt. */
interface HealthView {
  /** Those that are not ejected, or all if every one is. */
  readonly available: readonly Member[];
  /** Those of the available that have the best priority and zone. */
  readonly nearest: readonly Member[];
  /** It is true for an empty list too. */
  readonly areAllFailing: boolean;
  /** When the next ejection ends. */
  readonly validUntil: number;
}

function statusOf(member: Member): InstanceStatus {
  const status: InstanceStatus = { url: member.shownUrl, state: 'up', inFlight: member.inFlight };
  if (member.isEjected) status.state = 'ejected';
  else if (member.isFailing) status.state = 'failing';
  if (member.weight !== undefined) status.weight = member.weight;
  if (member.zone !== undefined) status.zone = member.zone;
  return status;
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
    this.#rule = typeof options.rule === 'string' ? RULES[options.rule]() : options.rule;
  }

  get instances(): InstanceStatus[] {
    this.#followSource();
    return this.#members.map(statusOf);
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
    const now = performance.now();
    if (this.#cachedView && now < this.#cachedView.validUntil) return this.#cachedView;

    const available = prefer(this.#members, ({ returnsAt }) => returnsAt <= now);
    const ejected = this.#members.filter(({ returnsAt }) => returnsAt > now);
    this.#cachedView = {
      available,
      nearest: this.#nearest(available),
      areAllFailing: this.#members.every(({ isFailing }) => isFailing),
      validUntil: ejected.reduce((earliest, { returnsAt }) => Math.min(earliest, returnsAt), Infinity),
    };
    return this.#cachedView;
  }

  readonly #forgetView = (): void => {
    this.#cachedView = undefined;
  };

  /** Takes over a new list. An instance that is still in it keeps its member, and so its health. */
  #followSource(): void {
    const { source, metadata: wanted = {} } = this.options;
    if (source.current === this.#listed) return;
    this.#listed = source.current;

    const hasWantedMetadata = ({ metadata }: Listed): boolean =>
      Object.entries(wanted).every(([key, value]) => metadata?.[key] === value);
    this.#members = this.#listed.filter(hasWantedMetadata).map((listed) => this.#memberFor(listed));
    this.#membersByUrl = new Map(this.#members.map((member) => [member.url, member]));
    this.#forgetView();
  }

  #memberFor(listed: Listed): Member {
    const member = this.#membersByUrl.get(listed.url) ?? new Member(this.#forgetView);
    Object.assign(member, CLEARED_FIELDS, listed);
    const { weightFrom } = this.options;
    if (weightFrom) member.weight = weightOf(listed.metadata?.[weightFrom]);
    return member;
  }
}
