import { problemsOf } from '../http/errors.js';
import { Redactor } from '../http/redactor.js';
import { printable } from '../text/printable.js';
import { MAX_FILE_SIZE } from './files.js';
import type { ImportedSource } from './importer.js';
import { endWithPeriod } from './notices.js';
import { readObject } from './objects.js';
import { parse } from './parsers.js';
import { isActive } from './profiles.js';
import { findSpringProperties, type PropertySet } from './property.js';
import { normalizeLineBreaks } from './text.js';

const FORMATS = ['yaml', 'properties', 'json'];
const BYTE_ORDER_MARK = /^\ufeff/;

/** An `ImportedSource` after parsing. */
export interface ParsedSource {
  readonly name: string;
  readonly rank: ImportedSource['rank'];
  readonly sets: readonly PropertySet[];
}

/** What an importer has loaded, after parsing. Two contents that are equal as JSON give the same settings. */
export interface Content {
  /** Undefined if the importer found nothing at its location. */
  readonly sources: readonly ParsedSource[] | undefined;
  readonly warnings: readonly string[];
}

/** Parses what an importer has loaded. A source that cannot be parsed keeps what it had in the previous content. */
export async function readImported(
  loaded: readonly ImportedSource[] | undefined,
  profiles: readonly string[],
  previous: Content | undefined,
): Promise<Content> {
  if (loaded === undefined) return { sources: undefined, warnings: [] };
  requireSourceList(loaded);

  const sources: ParsedSource[] = [];
  const warnings: string[] = [];
  for (const source of loaded) {
    const name = printable(new Redactor().url(source.name));
    try {
      const documents = await parseActiveDocuments(source, name, profiles);
      const sets = documents.map(toRemoteSet);
      sources.push({ name, rank: source.rank, sets });
      warnings.push(...describeIneffectiveKeys(source, sets));
    } catch (error) {
      const lastGood = previous?.sources?.filter((earlier) => earlier.name === name) ?? [];
      sources.push(...lastGood);

      const outcome = lastGood.length > 0 ? 'Its last good settings stay.' : 'It is left out.';
      for (const problem of problemsOf(error, name)) warnings.push(`${endWithPeriod(problem)} ${outcome}`);
    }
  }
  return { sources, warnings };
}

/** An importer is the user's code, so it may return anything. */
function requireSourceList(loaded: unknown): void {
  if (Array.isArray(loaded) && loaded.every(isSource)) return;
  throw new Error('the importer must give a list of { name, properties }, or undefined');
}

function isSource(source: unknown): boolean {
  const { name, properties, format = 'yaml' } = (source ?? {}) as Record<string, unknown>;
  const isText = typeof properties === 'string';
  const isObject = Object(properties) === properties;
  return typeof name === 'string' && (isText || isObject) && FORMATS.includes(String(format));
}

async function parseActiveDocuments(
  { properties, format = 'yaml' }: ImportedSource,
  name: string,
  profiles: readonly string[],
): Promise<PropertySet[]> {
  if (typeof properties !== 'string') {
    const document = readObject(properties, name);
    const keysAndValues = document.properties.map(({ key, value }) => key + value);
    requireSizeWithinLimit(keysAndValues.join(''));
    return [document];
  }

  requireSizeWithinLimit(properties);
  const text = normalizeLineBreaks(properties.replace(BYTE_ORDER_MARK, ''));
  const documents = await parse(text, `.${format}`, name);
  return documents.filter((document) => isActive(document, profiles));
}

function requireSizeWithinLimit(text: string): void {
  if (Buffer.byteLength(text) > MAX_FILE_SIZE) throw new Error('it is larger than 4 MB');
}

/** Every value counts as a secret, because a server does not show which of them it has decrypted. */
function toRemoteSet(document: PropertySet): PropertySet {
  const properties = document.properties.map((property) => ({ ...property, isSecret: true }));
  return { properties, isLenient: true };
}

/**
 * Warns of keys that choose profiles or imports. They have no effect, since both are chosen before a remote source is
 * read.
 */
function describeIneffectiveKeys(source: ImportedSource, sets: readonly PropertySet[]): string[] {
  const keys = ['spring.profiles.active', 'spring.profiles.include'];
  // A server that sends an object, and not the text of a file, has already followed the imports itself.
  if (typeof source.properties === 'string') keys.push('spring.config.import');

  const warnings: string[] = [];
  for (const set of sets) {
    for (const key of keys) {
      const [property] = findSpringProperties(set, key);
      if (!property) continue;
      warnings.push(`${property.source}: '${property.key}' has no effect in a remote source. Set it in a local file.`);
    }
  }
  return warnings;
}
