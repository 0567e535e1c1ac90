import type { MethodMetadata } from '../contract/metadata.js';
import { Redactor } from '../http/redactor.js';
import { placeholdersInRequest } from '../settings/assignment.js';
import type { MergedSettings } from '../settings/merge.js';
import { textsWithPlaceholders } from './compile-inputs.js';
import type { ClientDefinition } from './definition.js';

/** Each `name=value` in the query of a declared path, such as `search?key=${API_KEY}`. */
const QUERY_PAIRS = /[?&]([^=&{}]+)=([^&]*)/g;

interface SettingsWithSecretNames {
  readonly redact?: readonly string[];
  readonly auth?: { readonly apiKey?: { readonly name?: string } };
}

/** Returns a redactor that knows a method's own secrets, beside the usual ones. */
export function redactorFor(
  client: ClientDefinition,
  method: MethodMetadata,
  merged: MergedSettings,
  settings: SettingsWithSecretNames,
): Redactor {
  const inSettings = merged.assignments.flatMap(placeholdersInRequest);
  const inDecorators = textsWithPlaceholders(method).flatMap((text) => client.placeholdersOf?.(text) ?? []);
  return new Redactor(secretNames(client, method, settings)).withPlaceholders([...inSettings, ...inDecorators]);
}

/** The further names of headers and query parameters to mask. */
function secretNames(client: ClientDefinition, method: MethodMetadata, settings: SettingsWithSecretNames): string[] {
  const names = [...(settings.redact ?? [])];

  const apiKeyName = settings.auth?.apiKey?.name;
  if (apiKeyName !== undefined) names.push(apiKeyName);

  // A header or a parameter is also secret if its value comes from a source that may hold secrets.
  const holdsSecret = (text: string) => client.placeholdersOf?.(text).some(({ isSecret }) => isSecret);
  for (const { isSecret, facts, path } of client.layers.flat()) {
    const isHeaderOrParameter = facts.namedAs !== undefined;
    if (isSecret && isHeaderOrParameter) names.push(path.at(-1)!);
  }
  for (const [name, value] of method.headers) {
    if (holdsSecret(value)) names.push(name);
  }
  for (const [, name, value] of method.path.matchAll(QUERY_PAIRS)) {
    if (holdsSecret(value!)) names.push(name!);
  }
  return names;
}
