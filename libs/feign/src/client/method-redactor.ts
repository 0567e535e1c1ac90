import { oncePerSettings } from '../call/per-settings.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { SecretNames } from '../http/masking/secret-names.js';
import { Redactor } from '../http/redactor.js';
import { placeholdersInUrl } from '../settings/assignment.js';
import type { MergedSettings } from '../settings/merge.js';
import type { UsedPlaceholder } from '../settings/placeholder.js';
import { textsWithPlaceholders } from './compile-inputs.js';
import { declarationOf } from './declaration.js';
import type { ClientDefinition } from './definition.js';

/** Each `name=value` in the query of a declared path, such as `search?key=${API_KEY}`. */
const QUERY_PAIRS = /[?&]([^=&{}]+)=([^&]*)/g;

interface SettingsWithSecretNames {
  readonly redact?: readonly string[];
  readonly auth?: { readonly apiKey?: { readonly name?: string } };
}

interface RedactorSetup {
  readonly client: ClientDefinition;
  readonly merged: MergedSettings;
  readonly settings: SettingsWithSecretNames;
}

/** The secrets that the settings bring. Most methods add none of their own. */
const secretsOfSettings = oncePerSettings(({ client, merged, settings }: RedactorSetup) => {
  const names = [...(settings.redact ?? [])];
  const apiKeyName = settings.auth?.apiKey?.name;
  if (apiKeyName !== undefined) names.push(apiKeyName);

  // A header or a parameter is also secret if its value comes from a placeholder with a secret name, or from a source
  // that may hold secrets.
  const knownNames = SecretNames.with(names);
  const isSecretPlaceholder = ({ name, isSecret }: UsedPlaceholder) => isSecret || knownNames.hasPlaceholder(name);
  for (const layer of client.layers) {
    for (const { isSecret, facts, path, placeholders } of layer) {
      const isHeaderOrParameter = facts.namedAs !== undefined;
      if (isHeaderOrParameter && (isSecret || placeholders?.some(isSecretPlaceholder))) names.push(path.at(-1)!);
    }
  }

  const placeholders = [
    ...merged.assignments.flatMap(placeholdersInUrl),
    ...(client.placeholdersOf?.(declarationOf(client.type)?.name ?? '') ?? []),
    ...(client.registries.placeholders ?? []),
  ];
  return { names, placeholders, isSecretPlaceholder, redactor: new Redactor(names).withPlaceholders(placeholders) };
});

/** Returns a redactor that knows a method's own secrets, beside the usual ones. */
export function redactorFor(setup: RedactorSetup, method: MethodMetadata): Redactor {
  const shared = secretsOfSettings(setup);
  if (textsWithPlaceholders(method).length === 0) return shared.redactor;

  const placeholdersOf = (text: string) => setup.client.placeholdersOf?.(text) ?? [];
  const holdsSecret = (text: string) => placeholdersOf(text).some(shared.isSecretPlaceholder);
  const names = [...shared.names];
  for (const [name, value] of method.headers) {
    if (holdsSecret(value)) names.push(name);
  }
  for (const [, name, value] of method.path.matchAll(QUERY_PAIRS)) {
    if (holdsSecret(value!)) names.push(name!);
  }
  return new Redactor(names).withPlaceholders([...shared.placeholders, ...placeholdersOf(method.path)]);
}
