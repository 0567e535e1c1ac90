import type { MethodMetadata } from '../contract/metadata.js';
import type { ClientDefinition } from './definition.js';

/** The names of the headers and query parameters whose values a method's logs and errors mask, beside the usual ones. */
export function secretNames(
  { layers, holdsSecret }: ClientDefinition,
  { headers, path }: MethodMetadata,
  { redact = [], auth }: { redact?: readonly string[]; auth?: { apiKey?: { name?: string } } },
): string[] {
  const ofSettings = layers.flat().filter(({ isSecret, facts }) => isSecret && facts.namedAs);
  const query = [...path.matchAll(/[?&]([^=&{}]+)=([^&]*)/g)].map(([, name, value]) => [name!, value!] as const);
  const declared = [...headers, ...query].filter(([, value]) => holdsSecret?.(value));
  return [
    ...redact,
    ...[auth?.apiKey?.name ?? []].flat(),
    ...ofSettings.map(({ path }) => path.at(-1)!),
    ...declared.map(([name]) => name),
  ];
}
