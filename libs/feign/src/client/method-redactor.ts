import type { MethodMetadata } from '../contract/metadata.js';
import { SecretNames } from '../http/masking/secret-names.js';
import { Redactor } from '../http/redactor.js';
import { placeholdersInUrl } from '../settings/assignment.js';
import type { MergedSettings } from '../settings/merge.js';
import type { UsedPlaceholder } from '../settings/placeholder.js';
import { declarationOf } from './declaration.js';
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
  const urlTexts = [declarationOf(client.type)?.name ?? '', method.path];
  const placeholders = [
    ...merged.assignments.flatMap(placeholdersInUrl),
    ...urlTexts.flatMap((text) => client.placeholdersOf?.(text) ?? []),
    ...(client.registries.placeholders ?? []),
  ];
  return new Redactor(secretNames(client, method, settings)).withPlaceholders(placeholders);
}

/** The further names of headers and query parameters to mask. */
function secretNames(client: ClientDefinition, method: MethodMetadata, settings: SettingsWithSecretNames): string[] {
  const names = [...(settings.redact ?? [])];

  const apiKeyName = settings.auth?.apiKey?.name;
  if (apiKeyName !== undefined) names.push(apiKeyName);

  // A header or a parameter is also secret if its value comes from a placeholder with a secret name, or from a source
  // that may hold secrets.
  const knownNames = SecretNames.with(names);
  const isSecretPlaceholder = ({ name, isSecret }: UsedPlaceholder) => isSecret || knownNames.hasPlaceholder(name);
  const holdsSecret = (text: string) => client.placeholdersOf?.(text).some(isSecretPlaceholder);
  for (const { isSecret, facts, path, placeholders = [] } of client.layers.flat()) {
    const isHeaderOrParameter = facts.namedAs !== undefined;
    if (isHeaderOrParameter && (isSecret || placeholders.some(isSecretPlaceholder))) names.push(path.at(-1)!);
  }
  for (const [name, value] of method.headers) {
    if (holdsSecret(value)) names.push(name);
  }
  for (const [, name, value] of method.path.matchAll(QUERY_PAIRS)) {
    if (holdsSecret(value!)) names.push(name!);
  }
  return names;
}
