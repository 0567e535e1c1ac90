import { parseFlag } from '../settings/value-kinds.js';
import { notFetchedAdvice } from './import-advice.js';
import type { ParsedSource } from './imported.js';
import type { ConfigImporter } from './importer.js';
import type { Notices } from './notices.js';
import { Placeholders } from './placeholders.js';
import type { PropertySet } from './property.js';
import type { RankedSets, ReadContext, Slot } from './ranking.js';
import type { Occasion, RemoteImport } from './remote-import.js';

/** What one reading of the sources needs in order to load the remote ones. */
export interface RemoteContext {
  /** The importers by prefix. */
  readonly importers: ReadonlyMap<string, ConfigImporter>;
  readonly occasion: Occasion;
  /** Returns the same object whenever it is given the same prefix and location. */
  importOf(prefix: string, location: string): RemoteImport;
}

interface ImportResult {
  /** All local and remote sets, from the lowest precedence to the highest. */
  readonly sets: PropertySet[];
  readonly imports: RemoteImport[];
  /** The names of the remote sources that were found. */
  readonly sourceNames: string[];
}

/**
 * Loads the remote imports, and ranks their sources among the local ones. They are loaded one after another, because an
 * importer may read the properties of the imports before it.
 */
export async function importRemote(
  remote: RemoteContext,
  ranked: RankedSets,
  { aboveFiles, notices }: ReadContext,
  profiles: readonly string[],
): Promise<ImportResult> {
  const slots = [...ranked.slots, ...addBootstrapSlots(remote, ranked, aboveFiles)];
  const imports = new Set<RemoteImport>();
  const sourceNames: string[] = [];
  const lowestTier: PropertySet[] = [];
  const currentSets = (): PropertySet[] => [...lowestTier, ...ranked.tiers.flat(), ...aboveFiles];

  for (const { prefix, location, isOptional, property, tier, profileTier } of slots) {
    const remoteImport = remote.importOf(prefix, location);
    if (imports.has(remoteImport)) continue;
    imports.add(remoteImport);

    // Keys that set up such a server normally get a notice that it is never fetched. It is fetched here.
    notices.mute(notFetchedAdvice(prefix));

    const request = { profiles, sets: currentSets(), isOptional, source: property?.source };
    const content = await remoteImport.read(request, remote.occasion);
    // There is no content if the server has failed, which `read` has logged.
    if (!content) continue;

    for (const warning of content.warnings) notices.warn(warning);
    if (!content.sources) continue;

    const isBootstrap = property === undefined;
    const areAllLowest = isBootstrap && asksForLowestRank(content.sources, notices);

    // These arrays are among `ranked.tiers`, so what is added to them shows up in `currentSets()`.
    for (const { name, rank, sets } of content.sources) {
      if (areAllLowest || rank === 'lowest') lowestTier.push(...sets);
      else if (rank === 'profile') profileTier.push(...sets);
      else tier.push(...sets);
      sourceNames.push(name);
    }
  }

  const sets = currentSets();
  notices.warnOfCipherValues(sets);
  return { sets, imports: [...imports], sourceNames };
}

/** Whether remote sources ask to rank below the local files, which they may do in Spring's bootstrap form. */
function asksForLowestRank(sources: readonly ParsedSource[], notices: Notices): boolean {
  const { property } = new Placeholders(sources.flatMap(({ sets }) => sets));

  function readFlag(name: string): boolean | undefined {
    const value = notices.leniently(() => property(`spring.cloud.config.${name}`));
    return parseFlag(value ?? '');
  }
  return readFlag('override-none') === true && readFlag('allow-override') !== false;
}

/**
 * An importer runs even without an entry in `spring.config.import`, if a bootstrap file names its server. This adds a
 * tier above all files for each such importer, and returns their slots.
 */
function addBootstrapSlots(remote: RemoteContext, ranked: RankedSets, aboveFiles: readonly PropertySet[]): Slot[] {
  if (ranked.bootstrapSets.length === 0) return [];

  const placeholders = new Placeholders([...ranked.bootstrapSets, ...aboveFiles]);
  const slots: Slot[] = [];
  for (const [prefix, importer] of remote.importers) {
    const hasImport = ranked.slots.some((slot) => slot.prefix === prefix);
    if (hasImport || !importer.servesBootstrap?.(placeholders.property)) continue;

    const tier: PropertySet[] = [];
    ranked.tiers.push(tier);
    slots.push({ prefix, location: '', isOptional: true, tier, profileTier: tier });
  }
  return slots;
}
