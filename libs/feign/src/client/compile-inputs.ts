// Decides whether compiling a client again would give the same result, so that a reload can leave it alone.
import { isDeepStrictEqual } from 'node:util';
import { identityOf } from '../call/resources.js';
import type { MethodMetadata } from '../contract/metadata.js';
import type { Assignment, Layer } from '../settings/assignment.js';
import { ComponentRef } from '../settings/component.js';
import { proxiesOf } from '../transport/proxies.js';
import type { ClientDefinition } from './definition.js';

/** The method's texts that are resolved when it is compiled, and not when the settings are read. */
export function textsWithPlaceholders({ path, headers }: MethodMetadata): string[] {
  const texts = [path];
  for (const header of headers) texts.push(...header);
  return texts.filter((text) => text.includes('${'));
}

/** The proxies that the environment names at this moment, if the client uses them. */
export function proxiesFromEnvironment({ layers }: ClientDefinition): unknown {
  const usesEnvironment = layers.flat().some(({ path, value }) => path.at(-1) === 'proxy' && value === 'env');
  return usesEnvironment ? proxiesOf('env', /* transport */ undefined) : undefined;
}

/** Tells whether two definitions of one client mean the same. Where each setting is written does not matter. */
export function haveSameMeaning(
  left: ClientDefinition,
  right: ClientDefinition,
  methods: readonly MethodMetadata[],
): boolean {
  const texts = methods.flatMap(textsWithPlaceholders);
  return isDeepStrictEqual(meaningOf(left, texts), meaningOf(right, texts));
}

function meaningOf(definition: ClientDefinition, texts: readonly string[]): unknown {
  const { name, contextId, declaredId, layers, registries, keyFiles, placeholdersOf } = definition;
  return {
    names: [name, contextId, declaredId],
    layers: layers.map(meaningOfLayer),
    registries: registries.settings,
    automaticRegistries: registries.automatic.map((registry) => registry.name),
    keyFiles,
    placeholders: texts.map((text) => placeholdersOf?.(text)),
  };
}

function meaningOfLayer(layer: Layer): unknown[] {
  // Two settings that exclude each other are a mistake only within one document, so the documents are numbered.
  const documents = [...new Set(layer.map(({ set }) => set))];
  return layer.map(({ path, value, isBorrowed, isSecret, placeholders, set }: Assignment) => ({
    path,
    value: withIdentities(value),
    isBorrowed,
    isSecret,
    placeholders,
    document: documents.indexOf(set),
  }));
}

/** A component is compared by its identity, since its fields may hold anything. */
function withIdentities(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withIdentities);
  return value instanceof ComponentRef ? [value.owner, identityOf(value.target)] : value;
}
