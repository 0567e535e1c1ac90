import { problemsOf } from '../http/errors.js';
import { Redactor } from '../http/redactor.js';
import { printable } from '../text/printable.js';
import { MAX_FILE_SIZE } from './files.js';
import type { ImportedSource } from './importer.js';
import { readObject } from './objects.js';
import { parse } from './parsers.js';
import { isActive, propertiesAt } from './profiles.js';
import type { PropertySet } from './property.js';

/** An `ImportedSource` after parsing. */
export interface Imported {
  readonly name: string;
  readonly rank: ImportedSource['rank'];
  readonly sets: readonly PropertySet[];
}

/** An importer's answer after parsing. Two that are equal as JSON give the same settings. */
export interface Content {
  readonly sources: readonly Imported[] | undefined;
  readonly warnings: readonly string[];
}

function checkForm(answer: unknown): void {
  const isSource = (source: unknown): boolean => {
    const { name, properties, format = 'yaml' } = Object(source) as Partial<ImportedSource>;
    const hasProperties = typeof properties === 'string' || Object(properties) === properties;
    return typeof name === 'string' && hasProperties && /^(yaml|properties|json)$/.test(format);
  };
  if (!Array.isArray(answer) || !answer.every(isSource))
    throw new Error('the importer must give a list of { name, properties }, or undefined');
}

async function documentsOf({ properties, format = 'yaml' }: ImportedSource, name: string, profiles: readonly string[]) {
  const flat = typeof properties === 'string' ? undefined : readObject(properties, name);
  const text = flat?.properties.map(({ key, value }) => key + value).join('') ?? (properties as string);
  if (Buffer.byteLength(text) > MAX_FILE_SIZE) throw new Error('it is larger than 4 MB');
  if (flat) return [flat];
  const documents = await parse(text.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n'), `.${format}`, name);
  return documents.filter((document) => isActive(document, profiles));
}

/** The keys that choose what is read, which come too late in a remote source. */
function tooLate(sets: readonly PropertySet[], isText: boolean): string[] {
  // A server that gives flat keys has followed their imports itself.
  const keys = ['spring.profiles.active', 'spring.profiles.include', ...(isText ? ['spring.config.import'] : [])];
  return sets
    .flatMap((set) => keys.flatMap((key) => propertiesAt(set, key).slice(0, 1)))
    .map(({ key, source }) => `${source}: '${key}' has no effect in a remote source. Set it in a local file.`);
}

/** Parses what an importer gave. A source that cannot be read keeps its content of `before`. */
export async function readImported(
  answer: readonly ImportedSource[] | undefined,
  profiles: readonly string[],
  before: Content | undefined,
): Promise<Content> {
  const [sources, warnings] = [[] as Imported[], [] as string[]];
  if (answer === undefined) return { sources: undefined, warnings };
  checkForm(answer);
  for (const source of answer) {
    const name = printable(new Redactor().url(source.name));
    try {
      const sets = (await documentsOf(source, name, profiles)).map(({ properties }) => ({
        // A server does not tell which of its values it has decrypted.
        properties: properties.map((property) => ({ ...property, isSecret: true })),
        isLenient: true,
      }));
      sources.push({ name, rank: source.rank, sets });
      warnings.push(...tooLate(sets, typeof source.properties === 'string'));
    } catch (error) {
      const kept = before?.sources?.filter((each) => each.name === name) ?? [];
      const outcome = kept.length > 0 ? 'Its last good settings stay.' : 'It is left out.';
      sources.push(...kept);
      warnings.push(...problemsOf(error, name).map((problem) => `${problem.replace(/\.?$/, '.')} ${outcome}`));
    }
  }
  return { sources, warnings };
}
