import { readFileSync, statSync } from 'node:fs';
import { relative } from 'node:path';
import { unescape } from 'node:querystring';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { codeOf, messageOf } from '#feign/http/errors.js';
import { basicCredentials } from '#feign/http/headers.js';
import { Refusal } from '../refusal.js';
import { LARGEST, parseDocument } from './parsing.js';
import { Spot } from './spot.js';

const TIMEOUT = 60_000;
const MOST_DOCUMENTS = 10_000;

const isRemote = ({ protocol }: URL): boolean => protocol === 'http:' || protocol === 'https:';
const tooLarge = (label: string): Refusal => new Refusal(`${label}: the description is larger than 100 MB`);

export interface FetchOptions {
  /** Follows `$ref`s and redirects to other hosts. */
  readonly allowsRemote: boolean;
  /** For the description's own origin. */
  readonly headers: Headers;
}

/** A description's files, and the `$ref`s between them. */
export class Documents {
  readonly warnings = new Set<string>();
  readonly #root: URL;
  /** A failure counts only if a `$ref` that is read leads there: examples hold such keys too. */
  readonly #loaded = new Map<string, Spot | Refusal>();
  #size = 0;
  #depth = 0;
  readonly #headers: Headers;

  constructor(
    source: string,
    private readonly options: FetchOptions,
  ) {
    if (/^https?:\/\//i.test(source) && !URL.canParse(source))
      throw new Refusal('the URL of the description is not valid');
    this.#root = /^https?:\/\//i.test(source) ? new URL(source) : pathToFileURL(source);
    const { username, password } = this.#root;
    this.#headers = new Headers(options.headers);
    if ((username || password) && !this.#headers.has('authorization'))
      this.#headers.set('Authorization', basicCredentials(unescape(username), unescape(password)));
    Object.assign(this.#root, { hash: '', username: '', password: '' });
  }

  /** @param mend Changes the first document before its `$ref`s are followed. */
  async open(mend?: (document: unknown) => Promise<unknown>): Promise<Spot> {
    const pending = [this.#root];
    for (let url; (url = pending.pop());) {
      if (this.#loaded.has(url.href)) continue;
      if (this.#loaded.size >= MOST_DOCUMENTS)
        throw new Refusal(`the description has more than ${MOST_DOCUMENTS} files`);
      const label = isRemote(url)
        ? url.origin + url.pathname
        : url.protocol === 'file:' && url.host === ''
          ? relative('.', fileURLToPath(url))
          : url.href;
      try {
        const warn = (problem: string): unknown => this.warnings.add(`${label}: ${problem}`);
        const bytes = await this.#read(url, label);
        const { value, outward } = await parseDocument(bytes, label, warn, url === this.#root ? mend : undefined);
        this.#loaded.set(url.href, new Spot(value, { url, label }));
        pending.push(...[...outward].flatMap((ref) => documentOf(ref, url) ?? []));
      } catch (error) {
        const cause = codeOf((error as Error).cause) ?? codeOf(error) ?? messageOf(error);
        this.#loaded.set(
          url.href,
          error instanceof Refusal ? error : new Refusal(`${label}: it cannot be read (${cause})`),
        );
      }
    }
    const root = this.#loaded.get(this.#root.href)!;
    if (root instanceof Refusal) throw root;
    return root;
  }

  warn(spot: Spot, problem: string): void {
    this.warnings.add(`${spot.place}: ${problem}`);
  }

  /** As `target`, for a reference that may lead nowhere. */
  find(spot: Spot, ref: string): Spot | undefined {
    try {
      return this.target(spot, ref);
    } catch {
      return undefined;
    }
  }

  /** Where a spot's `$ref` leads. */
  target(spot: Spot, ref = spot.text('$ref')!): Spot {
    const dangling = (cause: string): Refusal =>
      new Refusal(`${spot.place}: the $ref '${ref}' cannot be followed: ${cause}`);
    const url = ref.startsWith('#') ? spot.document.url : documentOf(ref, spot.document.url);
    const document = url && this.#loaded.get(url.href);
    if (!(document instanceof Spot)) throw dangling(document?.message ?? 'it is no valid reference');

    const fragment = unescape(/#(.*)/s.exec(ref)?.[1] ?? '');
    let found = fragment === '' || fragment.startsWith('/') ? document : anchored(document, fragment);
    if (!found) throw dangling(`no schema has the anchor '${fragment}'`);
    for (const step of fragment.split('/').slice(1)) {
      const key = step.replaceAll('~1', '/').replaceAll('~0', '~');
      if (!found.has(key) && found.text('$ref') !== undefined && found.value !== spot.value)
        found = this.resolve(found);
      if (!found.has(key)) throw dangling(`${found.place} has no '${key}'`);
      found = found.at(key);
    }
    return found;
  }

  /** What a spot stands for, after all `$ref`s. */
  resolve(spot: Spot): Spot {
    try {
      if (++this.#depth > 100) throw new Refusal(`${spot.place}: its $refs form a cycle that leads to nothing`);
      return spot.text('$ref') === undefined ? spot : this.resolve(this.target(spot));
    } finally {
      this.#depth--;
    }
  }

  async #read(url: URL, label: string): Promise<Buffer> {
    if (url.protocol === 'file:' && url.host === '' && !isRemote(this.#root)) {
      const stats = statSync(url);
      if (!stats.isFile()) throw new Refusal(`${label}: it is not a file`);
      if ((this.#size += stats.size) > LARGEST) throw tooLarge(label);
      return readFileSync(url);
    }
    const response = await this.#fetch(url, label);
    if (Number(response.headers.get('content-length')) > LARGEST) throw tooLarge(label);
    const chunks: Uint8Array[] = [];
    for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      if ((this.#size += chunk.length) > LARGEST) throw tooLarge(label);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  }

  async #fetch(url: URL, label: string, hops = 0): Promise<Response> {
    if (!isRemote(url)) throw new Refusal(`${label}: only files beside a file, and http or https URLs, are read`);
    if (url.host !== this.#root.host && !this.options.allowsRemote)
      throw new Refusal(`${url.origin} is another host. Pass --allow-remote to read from it`);
    const headers = url.origin === this.#root.origin ? this.#headers : {};
    const address = Object.assign(new URL(url), { username: '', password: '' });
    const response = await fetch(address, { headers, redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT) });
    if (response.ok) return response;
    await response.body?.cancel();
    const location = response.headers.get('location');
    if (location && hops < 5) return this.#fetch(new URL(location, url), label, hops + 1);
    throw new Refusal(`${label}: it answered ${response.status}`);
  }
}

function documentOf(ref: string, base: URL): URL | undefined {
  const address = ref.split('#', 1)[0]!;
  return URL.canParse(address, base.href) ? new URL(address, base) : undefined;
}

function anchored(spot: Spot, anchor: string): Spot | undefined {
  if (spot.raw('$anchor') === anchor) return spot;
  for (const key of typeof spot.value === 'object' ? Object.keys(spot.value ?? {}) : []) {
    const found = anchored(spot.at(key), anchor);
    if (found) return found;
  }
  return undefined;
}
