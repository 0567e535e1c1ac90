import type { FeignRequest, ResponseParts, TokenSource } from 'nestjs-feign';
import type { Faults } from './scenario.js';
import type { VirtualClock } from './virtual-clock.js';

/** The owner of the tokens of `auth.tokenSource`, which belong to no user. */
export const APPLICATION = 'application';

/** Issues tokens, as a token source and as an OAuth2 endpoint, and tells the service what it knows of them. */
export class TokenProvider implements TokenSource {
  /** The times at which a token was requested. */
  readonly requestTimes: number[] = [];
  /** The keys are whole `Authorization` headers. */
  readonly #issued = new Map<string | undefined, { owner: string; issuedAt: number }>();

  constructor(
    private readonly faults: Faults,
    private readonly clock: VirtualClock,
  ) {}

  async token(): Promise<{ token: string }> {
    return { token: await this.#issue(APPLICATION) };
  }

  /** Answers a token exchange. The token of a user's incoming request is just that user's name. */
  async exchange(request: FeignRequest): Promise<ResponseParts> {
    const user = new URLSearchParams(request.body as string).get('subject_token')!;
    return { status: 200, body: JSON.stringify({ access_token: await this.#issue(user) }) };
  }

  ownerOf(authorization: string | undefined): string | undefined {
    return this.#issued.get(authorization)?.owner;
  }

  isRevoked(authorization: string | undefined): boolean {
    const { revokeAt } = this.faults;
    const token = this.#issued.get(authorization);
    if (!token || revokeAt === undefined) return false;
    return token.issuedAt < revokeAt && this.clock.now >= revokeAt;
  }

  async #issue(owner: string): Promise<string> {
    this.requestTimes.push(this.clock.now);
    await this.clock.sleep(this.faults.tokenLatency);
    const token = `token-${this.#issued.size}`;
    this.#issued.set(`Bearer ${token}`, { owner, issuedAt: this.clock.now });
    return token;
  }
}
