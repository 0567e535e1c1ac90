import { parseJson, quoteNumbers } from '../../codec/json-text.js';
import type { RegistryResponse } from '../../discovery/registry-response.js';
import { flag } from '../../settings/value-kinds.js';
import type { ImportContext, ImportedSource } from '../../sources/importer.js';
import { readObject } from '../../sources/objects.js';
import { Placeholders } from '../../sources/placeholders.js';
import { type PropertySet, requireHeapForProperties } from '../../sources/property.js';
import { printable } from '../../text/printable.js';
import { keyReader } from './key-reader.js';

/** One file of settings, as a Config Server sends it. */
interface PropertySource {
  readonly name: string;
  readonly source: Record<string, unknown>;
}

const STARTS_WITH_WORD_CHARACTER = /^\w/;

// If the server cannot decrypt the value of `db.password`, it sends `invalid.db.password: <n/a>` instead.
const UNDECRYPTED_PREFIX = 'invalid.';
const UNDECRYPTED_VALUE = '<n/a>';

function isPropertySource(value: unknown): boolean {
  const { name, source } = (value ?? {}) as Record<string, unknown>;
  return typeof name === 'string' && typeof source === 'object' && source !== null;
}

function isConfigServerResponse(response: RegistryResponse): boolean {
  const { propertySources } = response.fields();
  return Array.isArray(propertySources) && propertySources.every(isPropertySource);
}

/** Returns the sources from the lowest precedence to the highest, which is the reverse of the server's order. */
function parsePropertySources(response: RegistryResponse): PropertySource[] {
  if (!isConfigServerResponse(response)) throw new Error("its answer is not a Config Server's");

  // The text is parsed once more with each number as a string, so that a long one is not rounded.
  const { text } = response;
  const quotedText = quoteNumbers(text, (number) => number) ?? text;
  const { propertySources } = parseJson(quotedText) as { propertySources: PropertySource[] };
  return propertySources.toReversed();
}

/** Whether the server's files ask to rank below the local ones. Spring honours that only with a bootstrap file. */
function asksForLowestRank(sets: readonly PropertySet[]): boolean {
  const properties = new Placeholders(sets);
  const readKey = keyReader(properties.property, 'spring.cloud.config');
  return readKey('override-none', flag) === true && readKey('allow-override', flag) !== false;
}

/** `orders-prod.yml` belongs to the profile `prod`, but `orders-production.yml` does not. */
function belongsToProfile(sourceName: string, profile: string): boolean {
  const textsAfterProfile = sourceName.split(`-${profile}`).slice(1);
  return textsAfterProfile.some((text) => !STARTS_WITH_WORD_CHARACTER.test(text));
}

/** The server's own `overrides`, and its files for an active profile, win over the local files of the profiles. */
function outranksLocalProfiles(sourceName: string, profiles: readonly string[]): boolean {
  return sourceName === 'overrides' || profiles.some((profile) => belongsToProfile(sourceName, profile));
}

function warnOfUndecryptedValues({ source }: PropertySource, context: ImportContext): void {
  for (const [key, value] of Object.entries(source)) {
    if (!key.startsWith(UNDECRYPTED_PREFIX) || value !== UNDECRYPTED_VALUE) continue;
    const originalKey = printable(key.slice(UNDECRYPTED_PREFIX.length));
    context.warn(`The Config Server could not decrypt '${originalKey}'. It is left out, so a lower value may apply.`);
  }
}

/** Returns the sources in a Config Server's response, with the ranks that Spring gives them. */
export function parseSources(
  response: RegistryResponse,
  profiles: readonly string[],
  context: ImportContext,
): ImportedSource[] {
  const sources = parsePropertySources(response);
  const sets = sources.map(({ source }) => readObject(source, 'one of its sources'));
  requireHeapForProperties(sets);

  const areAllLowest = context.isBootstrap && asksForLowestRank(sets);
  for (const source of sources) warnOfUndecryptedValues(source, context);

  /** Returns undefined for the default rank, which is just above the document that imports the source. */
  function rankOf(sourceName: string): ImportedSource['rank'] {
    if (areAllLowest) return 'lowest';
    // In the bootstrap form, the default rank is already above all local files.
    if (context.isBootstrap) return undefined;
    return outranksLocalProfiles(sourceName, profiles) ? 'profile' : undefined;
  }

  return sources.map(({ name, source }) => ({ name: `configserver:${name}`, properties: source, rank: rankOf(name) }));
}
