import type { ImportedSource } from '../../sources/importer.js';

const STARTS_WITH_WORD_CHARACTER = /^\w/;

/** `vault:orders,prod` belongs to the profile `prod`, but `vault:orders,production` does not. */
function hasProfileAfterComma(sourceName: string, profile: string): boolean {
  const textsAfterProfile = sourceName.split(`,${profile}`).slice(1);
  return textsAfterProfile.some((text) => !STARTS_WITH_WORD_CHARACTER.test(text));
}

/**
 * A Config Server's Vault back end puts a comma before the profile in a source's name, where a file has a hyphen.
 * This gives such a source the rank of a profile's file.
 */
export function withVaultRank(source: ImportedSource, profiles: readonly string[]): ImportedSource {
  const belongsToProfile = profiles.some((profile) => hasProfileAfterComma(source.name, profile));
  return belongsToProfile ? { ...source, rank: 'profile' } : source;
}
