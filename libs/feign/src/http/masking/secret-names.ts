/** A name is secret if it contains one of these words. */
const SECRET_WORDS = [
  'authorization',
  'authentication',
  'cookie',
  'token',
  'secret',
  'passw',
  'passphrase',
  'passcode',
  'pwd',
  'credential',
  'signature',
  'session',
  'jwt',
  'apikey',
  'accesskey',
  'privatekey',
  'subscriptionkey',
  'functionskey',
  'authkey',
];

/** A name is secret if it ends with one of these words. */
const SECRET_ENDINGS = ['userpass', 'loginpass', 'adminpass', 'newpass', 'oldpass', 'dbpass', 'assertion'];

/** Many harmless names contain these words, so they count only as a whole name, or after an `x` as in `X-Key`. */
const SECRET_WHOLE_NAMES = ['key', 'sig', 'auth', 'pass', 'bearer'];

const BUILT_IN_SECRET_NAME = new RegExp(
  `${anyOf(SECRET_WORDS)}|${anyOf(SECRET_ENDINGS)}$|^x?${anyOf(SECRET_WHOLE_NAMES)}$`,
);

const NOT_LETTER_OR_DIGIT = /[^\p{L}\p{N}]/gu;
/** Separates the segments of a nested name, such as `user.key` or `user[key]`. */
const SEGMENT_SEPARATOR = /[.[\]]/;

/** Decides by the name of a header, a parameter or a field whether its value is a secret. */
export class SecretNames {
  readonly #customNames: Set<string>;

  /** @param customNames Names that are secret in addition to the built-in ones. */
  constructor(customNames: readonly string[]) {
    this.#customNames = new Set(customNames.map(normalize));
  }

  /** Tells whether the name, or one of its segments, is secret. Letter case and punctuation do not matter. */
  has(name: string): boolean {
    const candidates = [name, ...name.split(SEGMENT_SEPARATOR)].map(normalize);
    return candidates.some((candidate) => this.#customNames.has(candidate) || BUILT_IN_SECRET_NAME.test(candidate));
  }
}

/** Turns `X-Api-Key` into `xapikey`. */
function normalize(name: string): string {
  return name.toLowerCase().replace(NOT_LETTER_OR_DIGIT, '');
}

function anyOf(words: readonly string[]): string {
  return `(?:${words.join('|')})`;
}
