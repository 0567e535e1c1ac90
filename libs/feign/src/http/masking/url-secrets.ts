import { unescape } from 'node:querystring';
import { MASK, maskSecrets } from './mask.js';
import { MIN_SECRET_LENGTH } from './request-secrets.js';

/** Captures the origin of a URL, which may be absent, its path, and its query with the `?`. */
const URL_PARTS = /^([a-z][a-z\d+.-]*:\/\/[^/?#]*)?([^?]*)(.*)$/is;
/** Matches `example.com/` or `hooks:8080/` at the start of a URL that has no scheme. */
const LEADING_HOST = /^[\w-]+(?:(?:\.[\w-]+)+(?::\d+)?|:\d+)\//;
const OUTER_SLASHES = /^\/|\/$/g;
const LETTER_OR_DIGIT = /[\p{L}\p{N}]/u;
const SEPARATOR_IN_URL = /[/?&=]/;

/** The path of one request as it is sent, and as it may be shown. */
export interface MaskedPath {
  readonly sent: string;
  readonly shown: string;
  /** The secrets in it, as they are sent. */
  readonly values: readonly string[];
}

interface Known {
  /** These are masked wherever a URL has them. Each is listed in all its encodings, and the longest come first. */
  readonly inUrls: readonly string[];
  /** These are masked in any text, such as a response that repeats them. */
  readonly inText: readonly string[];
  readonly path?: MaskedPath;
  /** If this is set, the whole path and query of a URL are secret, and this route is shown in their place. */
  readonly route?: string;
}

/** The secrets in a method's URLs that have no name there, as in a path. Whoever builds the URL says which they are. */
export class UrlSecrets {
  static readonly NONE = new UrlSecrets({ inUrls: [], inText: [] });

  private constructor(private readonly known: Known) {}

  /** @param values Each is a part of a URL, or a whole one. The origin of a whole one can still be shown. */
  withValues(values: readonly string[]): UrlSecrets {
    const forms = values.flatMap(secretPartsOf).flatMap(encodingsOf);
    const { inUrls, inText } = this.known;
    return new UrlSecrets({
      ...this.known,
      inUrls: longestFirst([...inUrls, ...forms]),
      inText: withLong(inText, forms),
    });
  }

  withPath(path: MaskedPath): UrlSecrets {
    return new UrlSecrets({
      ...this.known,
      path,
      inText: withLong(this.known.inText, path.values.flatMap(encodingsOf)),
    });
  }

  showingOnly(route: string): UrlSecrets {
    return new UrlSecrets({ ...this.known, route });
  }

  /** If only the route may be shown, the result also masks the rest of this URL in any text. */
  withUrl(url: string): UrlSecrets {
    const { route, inText } = this.known;
    if (route === undefined) return this;

    const { path, query } = splitUrl(url);
    const parts = [path + query, ...(path + query).split(SEPARATOR_IN_URL)].filter((part) => !route.includes(part));
    return new UrlSecrets({ ...this.known, inText: withLong(inText, parts.flatMap(encodingsOf)) });
  }

  /** Masks the URL of a request. */
  maskUrl(url: string): string {
    const { route } = this.known;
    return route === undefined ? this.maskValuesInUrl(url) : splitUrl(url).origin + route;
  }

  /** Masks an address that is not that of a request, such as a base URL. A secret path is shown as `/***`. */
  maskAddress(address: string): string {
    const { origin } = splitUrl(address);
    const isPathSecret = this.known.route !== undefined && address !== origin;
    return isPathSecret ? `${origin}/${MASK}` : this.maskValuesInUrl(address);
  }

  maskValuesInUrl(url: string): string {
    if (this === UrlSecrets.NONE) return url;

    const { origin, path, query } = splitUrl(url);
    let maskedPath = this.#maskOwnPath(path);
    for (const secret of this.known.inUrls) maskedPath = maskInPath(maskedPath, secret);
    return origin + maskSecrets(maskedPath + query, this.known.inText);
  }

  maskText(text: string): string {
    return maskSecrets(this.#maskOwnPath(text), this.known.inText);
  }

  #maskOwnPath(text: string): string {
    const { path } = this.known;
    return path && path.sent !== path.shown ? text.split(path.sent).join(path.shown) : text;
  }
}

function splitUrl(url: string): { origin: string; path: string; query: string } {
  const [, origin = '', path = '', query = ''] = URL_PARTS.exec(url)!;
  return { origin, path, query };
}

/** A URL is trimmed before it is sent, and a method's route comes between its path and its query. */
function secretPartsOf(value: string): string[] {
  const { path, query } = splitUrl(value.trim());
  const paths = [path, path.replace(LEADING_HOST, '')].map((text) => text.replace(OUTER_SLASHES, ''));
  const queryValues = [...new URLSearchParams(query).values()];
  return [...paths, ...queryValues.filter((text) => text.length >= MIN_SECRET_LENGTH)];
}

function encodingsOf(value: string): string[] {
  // Encoding throws for half of a surrogate pair, which this replaces.
  const wellFormed = Buffer.from(value).toString();
  // A URL's parser leaves some characters as they are that `encodeURI` encodes.
  const asParsed = new URL(`http://host/${wellFormed}`).pathname.slice(1);
  return [value, unescape(value), encodeURI(wellFormed), encodeURIComponent(wellFormed), asParsed];
}

/** Masking a secret must not break up a longer one that contains it. */
function longestFirst(secrets: readonly string[]): string[] {
  const distinct = [...new Set(secrets)].filter((secret) => secret !== '');
  return distinct.sort((left, right) => right.length - left.length);
}

/** A short secret would occur by chance in any text, so it is not added. */
function withLong(secrets: readonly string[], more: readonly string[]): string[] {
  return longestFirst([...secrets, ...more.filter((secret) => secret.length >= MIN_SECRET_LENGTH)]);
}

/** A short secret is masked only where it is no part of a longer word. */
function maskInPath(path: string, secret: string): string {
  const pieces = path.split(secret);
  if (secret.length >= MIN_SECRET_LENGTH) return pieces.join(MASK);

  let masked = pieces[0]!;
  for (const piece of pieces.slice(1)) {
    const neighbours = masked.slice(-1) + piece.slice(0, 1);
    masked += (LETTER_OR_DIGIT.test(neighbours) ? secret : MASK) + piece;
  }
  return masked;
}
