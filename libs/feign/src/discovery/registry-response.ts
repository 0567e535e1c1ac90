import { maskSecrets } from '../http/masking/mask.js';
import type { SideResponse } from '../transport/side-response.js';

/** The response of a registry or a configuration server. */
export type RegistryResponse = SideResponse;

/** An error message quotes at most this many characters of a response. */
const MAX_QUOTED_LENGTH = 200;
const WHITE_SPACE = /\s+/g;

/** The server was reached, but did not respond with the status that was expected. */
export class UnexpectedStatusError extends Error {
  constructor(
    readonly status: number,
    message = `it answered ${status}`,
  ) {
    super(message);
  }
}

/** Lets the caller read the fields of a JSON object. If the body is anything else, those fields are undefined. */
export function jsonFieldsOf(response: RegistryResponse): Record<string, unknown> {
  return response.fields();
}

/** An HTML error page is not worth quoting. */
function isQuotable(value: unknown): boolean {
  return typeof value === 'string' && !value.startsWith('<');
}

/** Describes a response for an error message, with the secrets masked: `answered 403 (user not found)`. */
export function describeResponse(response: RegistryResponse, secrets: (string | undefined)[] = []): string {
  const { message = response.text, data } = response.errorFields();
  const explanation = [message, data].filter(isQuotable).join(': ').trim();

  const masked = maskSecrets(explanation, secrets);
  if (masked === '') return `answered ${response.status}`;

  const quote = masked.slice(0, MAX_QUOTED_LENGTH).replace(WHITE_SPACE, ' ');
  return `answered ${response.status} (${quote})`;
}
