import type { MethodMetadata } from '../contract/metadata.js';
import type { ClientDefinition } from './definition.js';

/** Each `name=value` in the query of a declared path, such as `search?key=${API_KEY}`. */
const QUERY_PAIRS = /[?&]([^=&{}]+)=([^&]*)/g;

/** The names of the headers and query parameters that a method's logs and errors mask, beside the usual ones. */
export function secretNames(
  client: ClientDefinition,
  method: MethodMetadata,
  settings: { redact?: readonly string[]; auth?: { apiKey?: { name?: string } } },
): string[] {
  const names = [...(settings.redact ?? [])];

  const apiKeyName = settings.auth?.apiKey?.name;
  if (apiKeyName !== undefined) names.push(apiKeyName);

  // A header or a parameter is also secret if its value comes from a source that may hold secrets.
  for (const { isSecret, facts, path } of client.layers.flat()) {
    const isHeaderOrParameter = facts.namedAs !== undefined;
    if (isSecret && isHeaderOrParameter) names.push(path.at(-1)!);
  }
  for (const [name, value] of method.headers) {
    if (client.holdsSecret?.(value)) names.push(name);
  }
  for (const [, name, value] of method.path.matchAll(QUERY_PAIRS)) {
    if (client.holdsSecret?.(value!)) names.push(name!);
  }
  return names;
}
