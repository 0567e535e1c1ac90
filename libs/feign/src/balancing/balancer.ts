import type { Awaitable } from '../async/awaitable.js';
import type { Attempt } from '../call/attempt.js';
import type { InstanceStatus } from '../call/parts.js';
import { FeignConfigError } from '../http/errors.js';
import { originOfLink } from '../http/link.js';
import { refusal } from '../telemetry/refusal.js';
import { weightOf } from '../discovery/instance.js';
import { Member, type Turns } from './member.js';
import { type Candidate, type LoadBalancerRule, type RuleName, RULES } from './rules.js';
import type { Listed } from '../discovery/service-list.js';

export interface InstanceSource {
  readonly current: readonly Listed[];
  /**
   * The list is empty, or all of it fails. Gives a promise if a better one is worth waiting for.
   * @param isUnreachable No instance has even answered with an error.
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

/** What a member must forget of its earlier entry in the list. */
const UNLISTED = { weight: undefined, zone: undefined, priority: undefined, cluster: undefined };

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

  readonly #rule: LoadBalancerRule;

  constructor(private readonly options: BalancerOptions) {
    this.#rule = typeof options.rule === 'string' ? RULES[options.rule]() : options.rule;
  }

  get instances(): InstanceStatus[] {
    this.#current();
    return this.#members.map(({ shownUrl, isEjected, isFailing, inFlight, weight, zone }) => ({
      url: shownUrl,
      state: isEjected ? 'ejected' : isFailing ? 'failing' : 'up',
      inFlight,
      ...(weight !== undefined && { weight }),
      ...(zone !== undefined && { zone }),
    }));
  }

  /** Gives a promise only if the registry or the rule makes it wait. */
  choose(attempt: Attempt, turns: Turns): Awaitable<Member> {
    const revising = this.#current().isHopeless ? this.options.source.revise?.(this.#isUnreachable) : undefined;
    return revising ? revising.then(() => this.#ask(attempt, turns)) : this.#ask(attempt, turns);
  }

  hasUntried({ call: { triedInstances: tried } }: Attempt): boolean {
    return this.#current().available.some(({ url }) => !tried?.includes(url));
  }

  readonly hasOrigin = (origin: string): boolean =>
    this.#members.some(
      ({ endpoint, host }) => endpoint.origin === origin || (!!host && originOfLink(`https://${host}`) === origin),
    );

  get #isUnreachable(): boolean {
    return this.#members.length > 0 && this.#members.every(({ isUnreachable }) => isUnreachable);
  }

  #ask({ call, request }: Attempt, turns: Turns): Awaitable<Member> {
    const { available, forFirstAttempt } = this.#current();
    const tried = call.triedInstances;
    const { hintHeader, metadata } = this.options;
    const hint = hintHeader && request.headers.get(hintHeader);
    const hinted = hint ? prefer(available, (member) => member.metadata?.hint === hint) : available;
    let candidates =
      tried || hint ? this.#nearest(prefer(hinted, ({ url }) => !tried?.includes(url))) : forFirstAttempt;
    if (turns.wantsTrial && !tried) {
      turns.wantsTrial = false;
      const others = prefer(hinted, (member) => member !== turns.suspect && member.weight !== 0);
      candidates = this.#nearest(prefer(others, ({ isFailing }) => !isFailing));
    }
    // What a link leads to may exist only at the instance that gave it.
    const linked = call.link === undefined || tried ? undefined : originOfLink(call.link);
    if (linked && available.some(({ endpoint }) => endpoint.origin === linked))
      candidates = available.filter(({ endpoint }) => endpoint.origin === linked);
    const accept = (choice: Candidate | undefined): Member => {
      const which = metadata && this.#listed.length > 0 ? ' with the values of loadBalancer.metadata' : '';
      if (!choice) throw refusal(call, 'no-instances', `'${this.options.service}' has no instances${which}`);
      const member =
        choice instanceof Member && this.#byUrl.has(choice.url)
          ? choice
          : candidates.find(({ url }) => url === choice.url);
      if (!member)
        throw new FeignConfigError([`${call.methodKey}: the rule chose an instance that it was not offered.`]);
      (call.triedInstances ??= []).push(member.url);
      return member;
    };
    const choice = candidates.length > 0 ? this.#rule.choose(candidates, request) : undefined;
    return choice && 'then' in choice ? Promise.resolve(choice).then(accept) : accept(choice);
  }

  #nearest(members: readonly Member[]): readonly Member[] {
    const best = members.reduce((least, { priority = 0 }) => Math.min(least, priority), Infinity);
    const first = members.filter(({ priority = 0 }) => priority === best);
    const { zone: own } = this.options;
    return own === undefined
      ? first
      : prefer(first, ({ zone, cluster }) => zone?.toLowerCase() === own || cluster?.toLowerCase() === own);
  }

  #current(): View {
    if (this.options.source.current !== this.#listed) this.#takeList();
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
    this.#listed = this.options.source.current;
    const { metadata: wanted = {}, weightFrom } = this.options;
    const fits = ({ metadata }: Listed): boolean =>
      Object.entries(wanted).every(([key, value]) => metadata?.[key] === value);
    this.#members = this.#listed.filter(fits).map((listed) => {
      const member = this.#byUrl.get(listed.url) ?? new Member(forgetView);
      return Object.assign(member, UNLISTED, listed, weightFrom && { weight: weightOf(listed.metadata?.[weightFrom]) });
    });
    this.#byUrl = new Map(this.#members.map((member) => [member.url, member]));
    forgetView();
  }
}
