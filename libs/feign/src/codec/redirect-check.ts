import type { Attempt } from '../call/attempt.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { mediaTypeOf } from '../http/media-type.js';
import type { RawResponse } from '../http/response.js';
import { acceptsOnlyJson, type BodySetup } from './body-reader.js';
import { isUnparsedType, parseMislabelledJson } from './decoder.js';
import type { JsonReader } from './json-reader.js';

function acceptsHtml({ headers }: MethodMetadata): boolean {
  return headers.some(([name, value]) => name.toLowerCase() === 'accept' && value.toLowerCase().includes('html'));
}

/**
 * Returns a check for a response that was reached through a redirect. A service that redirects to a web page, as Spring
 * Security does to its login page, has not done what was asked. The check throws if the method accepts only JSON, and
 * warns otherwise.
 */
export function compileRedirectCheck(
  { method, settings, source, warnOnce }: BodySetup,
  json: JsonReader,
): (response: RawResponse, attempt: Attempt) => void {
  const expectsWebPage = isUnparsedType(settings.responseType) || acceptsHtml(method);

  return (response, attempt) => {
    const isLabelledAsHtml = mediaTypeOf(response.headers.get('content-type')).type === 'text/html';
    if (expectsWebPage || !isLabelledAsHtml) return;

    const isReallyJson = parseMislabelledJson(response, json) !== undefined;
    if (isReallyJson) return;

    const problem = "was redirected to a web page. If that is a login page, check the client's credentials";
    if (acceptsOnlyJson(method)) throw attempt.unreadable(response, `the call ${problem}`, response.body);
    warnOnce(`${source.methodKey}: a call ${problem}. If you expect a page, set responseType to text.`);
  };
}
