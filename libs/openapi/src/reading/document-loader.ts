import { readFileSync, statSync } from 'node:fs';
import { unescape } from 'node:querystring';
import { pathToFileURL } from 'node:url';
import { basicCredentials } from '#feign/http/headers.js';
import { Refusal } from '../../../cli/src/refusal.js';

const FETCH_TIMEOUT_MS = 60_000;
const MAX_REDIRECTS = 5;
/** This limit is for all the files of a description together. */
const MAX_TOTAL_BYTES = 100 * 1024 * 1024;
const HTTP_URL = /^https?:\/\//i;

export interface FetchOptions {
  /** Allows `$ref`s and redirects to lead to other hosts. */
  readonly allowsRemote: boolean;
  /** These headers are sent only to the description's own origin. */
  readonly headers: Headers;
}

export function isHttp(url: URL): boolean {
  return url.protocol === 'http:' || url.protocol === 'https:';
}

export function isLocalFile(url: URL): boolean {
  return url.protocol === 'file:' && url.host === '';
}

/** Loads the bytes of a description's files, from the disk or over HTTP. */
export class DocumentLoader {
  /** This is the URL of the description's main file, without credentials or a fragment. */
  readonly rootUrl: URL;
  readonly #headers: Headers;
  #totalBytes = 0;

  /** @param source The path or the URL of the description's main file. */
  constructor(
    source: string,
    private readonly options: FetchOptions,
  ) {
    const url = parseSource(source);

    this.#headers = new Headers(options.headers);
    const hasCredentials = url.username !== '' || url.password !== '';
    if (hasCredentials && !this.#headers.has('authorization')) {
      this.#headers.set('Authorization', basicCredentials(unescape(url.username), unescape(url.password)));
    }

    this.rootUrl = withoutCredentials(url);
    this.rootUrl.hash = '';
  }

  /** @param label Names the file in messages. */
  async load(url: URL, label: string): Promise<Buffer> {
    // A description that came over HTTP must not read local files.
    if (isLocalFile(url) && !isHttp(this.rootUrl)) return this.#readFile(url, label);
    return this.#download(url, label);
  }

  #readFile(url: URL, label: string): Buffer {
    const stats = statSync(url);
    if (!stats.isFile()) throw new Refusal(`${label}: it is not a file`);

    this.#countBytes(stats.size, label);
    return readFileSync(url);
  }

  async #download(url: URL, label: string): Promise<Buffer> {
    const response = await this.#fetch(url, label);
    const declaredBytes = Number(response.headers.get('content-length'));
    if (declaredBytes > MAX_TOTAL_BYTES) throw tooLargeError(label);

    const body = (response.body ?? []) as AsyncIterable<Uint8Array>;
    const chunks: Uint8Array[] = [];
    for await (const chunk of body) {
      this.#countBytes(chunk.length, label);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  }

  /** Follows redirects itself, so that each new URL is checked, and no other origin gets the headers. */
  async #fetch(url: URL, label: string, redirects = 0): Promise<Response> {
    if (!isHttp(url)) throw new Refusal(`${label}: only files beside a file, and http or https URLs, are read`);
    if (url.host !== this.rootUrl.host && !this.options.allowsRemote) {
      throw new Refusal(`${url.origin} is another host. Pass --allow-remote to read from it`);
    }

    const response = await fetch(withoutCredentials(url), {
      headers: url.origin === this.rootUrl.origin ? this.#headers : {},
      redirect: 'manual',
      signal: AbortSignal.timeout(FETCH_TIMEOUT_MS),
    });
    if (response.ok) return response;

    await response.body?.cancel();
    const location = response.headers.get('location');
    if (location && redirects < MAX_REDIRECTS) return this.#fetch(new URL(location, url), label, redirects + 1);
    throw new Refusal(`${label}: it answered ${response.status}`);
  }

  #countBytes(bytes: number, label: string): void {
    this.#totalBytes += bytes;
    if (this.#totalBytes > MAX_TOTAL_BYTES) throw tooLargeError(label);
  }
}

function parseSource(source: string): URL {
  if (!HTTP_URL.test(source)) return pathToFileURL(source);
  if (!URL.canParse(source)) throw new Refusal('the URL of the description is not valid');
  return new URL(source);
}

function withoutCredentials(url: URL): URL {
  const copy = new URL(url);
  copy.username = '';
  copy.password = '';
  return copy;
}

function tooLargeError(label: string): Refusal {
  return new Refusal(`${label}: the description is larger than 100 MB`);
}
