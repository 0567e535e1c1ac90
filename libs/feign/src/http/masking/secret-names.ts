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
  'cardnumber',
  'creditcard',
  'debitcard',
  'cvv',
  'securitycode',
  'socialsecurity',
];

/** A name is secret if it ends with one of these words. */
const SECRET_ENDINGS = [
  'userpass',
  'loginpass',
  'adminpass',
  'newpass',
  'oldpass',
  'dbpass',
  'assertion',
  'cardno',
  'cvc',
  'ssn',
];

/** Many harmless names contain these words, so they count only as a whole name, or after an `x` as in `X-Key`. */
const SECRET_WHOLE_NAMES = ['key', 'sig', 'auth', 'pass', 'bearer', 'card', 'pan', 'pin', 'otp'];

const BUILT_IN_SECRET_NAME = new RegExp(
  `${anyOf(SECRET_WORDS)}|${anyOf(SECRET_ENDINGS)}$|^x?${anyOf(SECRET_WHOLE_NAMES)}$`,
);

/** A placeholder whose name ends like this is an address, as `TOKEN_SERVICE_URL` is, whatever else the name says. */
const ADDRESS_ENDING = /(?:url|uri|endpoint|address|host|port)$/;

/** One that ends like this is a part of a route, as `TOKEN_PATH` is, unless its name has the word `secret`. */
const ROUTE_ENDING = /(?:path|prefix|route|version)$/;
/** The number of a journal only happens to end like `ssn`. */
const HARMLESS_ENDING = /issn$/;

const NOT_LETTER_OR_DIGIT = /[^\p{L}\p{N}]/gu;
/** Separates the segments of a nested name, such as `user.key` or `user[key]`. */
const SEGMENT_SEPARATOR = /[.[\]]/;

/** Decides by the name of a header, a parameter or a field whether its value is a secret. */
export class SecretNames {
  readonly #customNames: Set<string>;

  static readonly #builtIn = new SecretNames([]);

  /** @param customNames Names that are secret in addition to the built-in ones. */
  static with(customNames: readonly string[]): SecretNames {
    return customNames.length === 0 ? SecretNames.#builtIn : new SecretNames(customNames);
  }

  private constructor(customNames: readonly string[]) {
    this.#customNames = new Set(customNames.map(normalize));
  }

  /** Tells whether the name, or one of its segments, is secret. Letter case and punctuation do not matter. */
  has(name: string): boolean {
    const normalized = normalize(name);
    if (this.#customNames.has(normalized) || isBuiltInSecret(normalized)) return true;
    return SEGMENT_SEPARATOR.test(name) && name.split(SEGMENT_SEPARATOR).some((segment) => this.has(segment));
  }

  /** Like `has`, but the last segment decides: `${bot.token}` is a secret, and `${auth.realm}` is not. `${secrets.bot}` is one too. */
  hasPlaceholder(name: string): boolean {
    const lastSegment = normalize(name.split('.').at(-1)!);
    if (this.#customNames.has(normalize(name)) || this.#customNames.has(lastSegment)) return true;
    if (ADDRESS_ENDING.test(lastSegment)) return false;
    if (normalize(name).includes('secret')) return true;
    return isBuiltInSecret(lastSegment) && !ROUTE_ENDING.test(lastSegment);
  }
}

function isBuiltInSecret(name: string): boolean {
  return BUILT_IN_SECRET_NAME.test(name.replace(HARMLESS_ENDING, ''));
}

/** Turns `X-Api-Key` into `xapikey`. */
function normalize(name: string): string {
  return name.toLowerCase().replace(NOT_LETTER_OR_DIGIT, '');
}

function anyOf(words: readonly string[]): string {
  return `(?:${words.join('|')})`;
}
