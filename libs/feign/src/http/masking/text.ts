// Finds secrets in text of an unknown format, by their names and by their shapes. A text may hold a URL, and a URL's
// parameter may hold JSON, so `maskText` and `maskUrl` call each other.
import { unescape } from 'node:querystring';
import { maskJsonStructure } from './json.js';
import { MASK } from './mask.js';
import type { SecretNames } from './secret-names.js';
import { maskXmlElements } from './xml.js';

/** A longer text would take too long to search. */
export const MAX_SEARCHED_LENGTH = 2 ** 20;

/** Matches a JSON Web Token: three to five parts joined by dots, of which the first starts with `eyJ`. */
const JWT = /(?<![\w-])eyJ[\w-]{4,}(?:\.[\w-]*){2,4}/g;
/** Matches `Bearer 9f8e7d6c5b4a`, but not a plain word after the scheme, as in "Basic authentication". */
const AUTHORIZATION_VALUE = /\b(Basic|Bearer) (?=\S*[^\sa-z])[\w.~+/-]{12,}=*/g;
/** Matches a URL within a text, from the `://` on. */
const URL_AFTER_SCHEME = /:\/\/[^\s"'<>]+/g;
/** Matches `user:password@` at the start or after `//`, and captures that `//`. */
const USER_INFO = /(^|\/\/)[^/\s]*@/;
/** Captures the name and the value of a query parameter or a matrix parameter. */
const URL_PARAMETER = /(?<=[?&;])([^=&;?]+)=([^&>]*)/g;

const JSON_OR_XML_START = /^[\s+]*[[{<]/;
const STARTS_WITH_QUOTE = /^["']/;
/** Matches the quote at either end of a value, which may be escaped with a backslash. */
const SURROUNDING_QUOTES = /^\\?["']|\\?["']$/g;

/** One way to write a name with its value. */
interface FieldSyntax {
  /** Captures the name and the value. The value ends the match. */
  readonly pattern: RegExp;
  /** The text that replaces a secret value. */
  readonly mask: string;
}

const FIELD_SYNTAXES: readonly FieldSyntax[] = [
  // JSON within a JSON string: \"name\": \"value\"
  {
    pattern: /\\"([^"\\]{1,100})\\"\s*:\s*(\\"(?:[^"\\]|\\\\(?:\\.|[^"\\])|\\[^"\\])*\\"|\d+)/g,
    mask: `\\"${MASK}\\"`,
  },
  // JSON, which may be cut off: "name": "value"
  { pattern: /"([^"\\]{1,100})"\s*:\s*("(?:[^"\\]|\\.)*"?|[^\s,{}[\]]+)/g, mask: `"${MASK}"` },
  // A form, a cookie or an attribute: name=value, or name="value"
  { pattern: /(?<![\w%.[\]-])([\w%.[\]-]{1,100})=("[^"]*"|'[^']*'|[^&\s;"'<>?]+)/g, mask: MASK },
  // XML-RPC and similar lists: <name>name</name><value><string>value
  { pattern: /<(?:name|key)>([^<>]{1,100})<\/(?:name|key)>\s*<value>(?:\s*<\w+>)?([^<]+)/gi, mask: MASK },
];

/**
 * Masks the secrets in a text's URLs, its tokens, and the values of its secret fields and XML elements.
 * @param foundSecrets Receives the values of those fields and elements.
 */
export function maskText(text: string, names: SecretNames, foundSecrets: string[] = []): string {
  let masked = text.replace(URL_AFTER_SCHEME, (url) => maskUrl(url, names));
  masked = masked.replace(AUTHORIZATION_VALUE, `$1 ${MASK}`);
  masked = masked.replace(JWT, MASK);
  masked = maskXmlElements(masked, names, foundSecrets);
  for (const syntax of FIELD_SYNTAXES) masked = maskFields(masked, syntax, names, foundSecrets);
  return masked;
}

/** Masks a URL's tokens, its user name and password, and each parameter that has a secret name or holds a secret. */
export function maskUrl(url: string, names: SecretNames): string {
  return url
    .replace(JWT, MASK)
    .replace(USER_INFO, `$1${MASK}@`)
    .replace(URL_PARAMETER, (parameter, name: string, value: string) => {
      const isSecret = names.has(unescape(name)) || holdsSecret(unescape(value), names);
      return isSecret ? `${name}=${MASK}` : parameter;
    });
}

/**
 * Masks a parameter's value that may itself be a URL, such as an address to return to. Unlike `maskUrl`, it does not
 * look into the values of that URL's own parameters.
 */
function maskNestedUrl(url: string, names: SecretNames): string {
  return url
    .replace(JWT, MASK)
    .replace(USER_INFO, maskUserInfoAfterSlashes)
    .replace(URL_PARAMETER, (parameter, name: string) => (names.has(unescape(name)) ? `${name}=${MASK}` : parameter));
}

/** Without `//` before it, `name@` in a parameter's value is an email address, and stays. */
function maskUserInfoAfterSlashes(userInfo: string, slashes: string): string {
  return slashes === '' ? userInfo : `//${MASK}@`;
}

/** Tells whether a parameter's decoded value is a URL, JSON or XML with a secret in it. */
function holdsSecret(value: string, names: SecretNames): boolean {
  return maskNestedUrl(value, names) !== value || isDocumentWithSecret(value, names);
}

/** Tells whether the decoded value of a form field or a query parameter is JSON or XML with a secret in it. */
function isDocumentWithSecret(value: string, names: SecretNames, foundSecrets: string[] = []): boolean {
  if (!JSON_OR_XML_START.test(value)) return false;

  // The value holds a secret if masking changes it. Each `=` is replaced first, so that `maskText` cannot mistake the
  // value for a form and call this function again.
  const original = value.replaceAll('=', ' ');
  const partlyMasked = (maskJsonStructure(value, names) ?? value).replaceAll('=', ' ');
  return maskText(partlyMasked, names, foundSecrets) !== original;
}

function maskFields(text: string, syntax: FieldSyntax, names: SecretNames, foundSecrets: string[]): string {
  return text.replace(syntax.pattern, (field, name: string, value: string) => {
    const beforeValue = field.slice(0, -value.length);
    const isFormField = beforeValue.endsWith('=');
    const decoded = isFormField ? unescape(value.replaceAll('+', ' ')) : value;

    if (names.has(unescape(name))) {
      const secret = decoded.replace(SURROUNDING_QUOTES, '');
      foundSecrets.push(secret, unescapeJsonString(secret));
      return beforeValue + syntax.mask;
    }

    if (!isFormField) return field;
    if (isDocumentWithSecret(decoded, names, foundSecrets)) return beforeValue + syntax.mask;

    // A quoted value may hold fields of its own, as in href="/login?token=abc".
    if (STARTS_WITH_QUOTE.test(value)) return beforeValue + maskFields(value, syntax, names, foundSecrets);
    return field;
  });
}

/** Resolves the escapes of a JSON string's content. Returns the text unchanged if it is not valid as such content. */
function unescapeJsonString(text: string): string {
  try {
    return JSON.parse(`"${text}"`) as string;
  } catch {
    return text;
  }
}
