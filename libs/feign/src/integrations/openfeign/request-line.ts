import { MethodSettings } from '../../client/method-settings.js';
import { declare, setVerb } from '../../contract/declarations.js';
import type { CollectionStyle } from '../../contract/metadata.js';

interface RequestLineAttributes {
  value: string;
  decodeSlash?: boolean;
  collectionFormat?: CollectionStyle | Uppercase<CollectionStyle>;
}

/** Captures the verb and the path of `GET /users HTTP/1.1`. The path and the HTTP version are optional. */
const REQUEST_LINE = /^\s*([\w!#$%&'*+.^`|~-]+)(?:\s+(.*?))??(?:\s+HTTP\/[\d.]+)?\s*$/s;
const LOWER_CASE_LETTER = /[a-z]/;

/**
 * Declares a method's verb and its path, which is an RFC 6570 template. In the object form, `value` is that line, and
 * the other attributes are settings of the method.
 * @example `@RequestLine('GET /users/{owner}/repos') repos(@Param('owner') owner: string): Promise<Repo[]>`
 */
export function RequestLine(line: string | RequestLineAttributes): MethodDecorator {
  if (typeof line === 'string') return declareRequestLine(line);

  const { value, ...settings } = line;
  return (target, key, descriptor) => {
    declareRequestLine(value)(target, key, descriptor);
    MethodSettings(settings as MethodSettings)(target, key, descriptor);
  };
}

function declareRequestLine(line: string): MethodDecorator {
  return declare((draft) => {
    const { verb, path } = parseRequestLine(line);
    if (!verb) draft.problems.push(`@RequestLine must start with a verb, as in 'GET /users'.`);
    // GET only stands in for a missing verb, so that the same mistake is not reported twice.
    setVerb(draft, verb ?? 'GET');
    draft.path = path;
  });
}

function parseRequestLine(line: string): { verb?: string; path: string } {
  const match = REQUEST_LINE.exec(line);
  if (!match) return { path: '' };

  const [, firstWord = '', path = ''] = match;
  // A single word with lower-case letters, such as `users`, is a path whose verb was forgotten.
  const lacksVerb = path === '' && LOWER_CASE_LETTER.test(firstWord);
  return lacksVerb ? { path } : { verb: firstWord, path };
}
