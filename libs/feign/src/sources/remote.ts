import { type ConfigImporter, notFetched } from './importer.js';
import type { Notices } from './notices.js';
import { Placeholders } from './placeholders.js';
import type { PropertySet } from './property.js';
import type { Ranked, Slot } from './ranking.js';
import type { Occasion, RemoteImport } from './remote-import.js';

/** The importers of an application, during one reading. */
export interface Remote {
  readonly importers: ReadonlyMap<string, ConfigImporter>;
  readonly occasion: Occasion;
  importOf(prefix: string, location: string): RemoteImport;
}

/** A slot above all files, for each importer that has no import and whose server a bootstrap file names. */
function bootstrapSlots({ importers }: Remote, ranked: Ranked, above: readonly PropertySet[]): Slot[] {
  if (ranked.bootstrap.length === 0) return [];
  const { property } = new Placeholders([...ranked.bootstrap, ...above]);
  return [...importers]
    .filter(([prefix]) => !ranked.slots.some((slot) => slot.prefix === prefix))
    .filter(([, importer]) => importer.servesBootstrap?.(property))
    .map(([prefix]) => {
      const place: PropertySet[] = [];
      ranked.parts.push(place);
      return { prefix, location: '', isOptional: true, place, profilePlace: place };
    });
}

/** Asks the importers in turn, and puts their sources in their places among the local ones. */
export async function importRemote(
  remote: Remote,
  ranked: Ranked,
  { above, notices, profiles }: { above: readonly PropertySet[]; notices: Notices; profiles: readonly string[] },
): Promise<{ sets: PropertySet[]; imports: RemoteImport[]; names: string[] }> {
  const [lowest, imports, names] = [[] as PropertySet[], new Set<RemoteImport>(), [] as string[]];
  const all = (): PropertySet[] => [...lowest, ...ranked.parts.flat(), ...above];
  for (const slot of [...ranked.slots, ...bootstrapSlots(remote, ranked, above)]) {
    const { prefix, location, isOptional, property } = slot;
    const wanted = remote.importOf(prefix, location);
    if (imports.has(wanted)) continue;
    imports.add(wanted);
    notices.mute(notFetched(prefix));
    const content = await wanted.read({ profiles, sets: all(), isOptional, source: property?.source }, remote.occasion);
    content?.warnings.forEach(notices.warn);
    if (content && !content.sources && property && !isOptional)
      notices.advise(wanted.label, `Nothing is at ${wanted.label}`, property);
    for (const { name, rank, sets } of content?.sources ?? []) {
      (rank === 'lowest' ? lowest : rank === 'profile' ? slot.profilePlace : slot.place).push(...sets);
      names.push(name);
    }
  }
  return { sets: all(), imports: [...imports], names };
}
