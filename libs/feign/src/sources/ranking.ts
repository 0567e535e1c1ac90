import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../http/errors.js';
import { type File, type Files, forProfile, namedIn } from './files.js';
import { type Import, NOT_FETCHED, parseImport } from './imports.js';
import type { Notices } from './notices.js';
import { Placeholders } from './placeholders.js';
import { isActive, propertiesAt } from './profiles.js';
import type { Property, PropertySet } from './property.js';

/** What one reading has at hand. */
export interface Reading {
  readonly files: Files;
  readonly notices: Notices;
  /** The `properties` option and the environment. */
  readonly above: readonly PropertySet[];
}

/** Puts the active documents of files in order, from low to high, each followed by what it imports. */
export class Ranking {
  readonly #sets: PropertySet[] = [];
  readonly #seen = new Set<string>();

  /**
   * @param profiles None while they are still to be found.
   * @param ownProfiles Those that no lenient source has a part in.
   */
  constructor(
    private readonly reading: Reading,
    private readonly profiles: readonly string[] = [],
    private readonly ownProfiles: readonly string[] = [],
  ) {}

  async of(bootstrap: readonly File[], application: readonly File[]): Promise<PropertySet[]> {
    await this.#addGroup(bootstrap);
    await this.#addGroup(application);
    for (const key of ['spring.config.additional-location', 'spring.config.import'])
      for (const set of this.reading.above) await this.#importFrom(set, this.reading.files.folder, key);
    return this.#sets;
  }

  async #addGroup(group: readonly File[]): Promise<void> {
    const { reading, profiles, ownProfiles } = this;
    // A file that only a bootstrap file's profile brings in is as lenient as that.
    const specific = profiles.flatMap((profile) =>
      group.map((file) => ({
        ...file,
        path: forProfile(file.path, profile),
        isLenient: file.isLenient || !ownProfiles.includes(profile),
      })),
    );
    for (const file of [...group, ...specific]) {
      if (this.#seen.has(file.path)) continue;
      this.#seen.add(file.path);
      for (const document of (await reading.files.documents(file)) ?? []) {
        const applies = (): boolean => isActive(document, profiles);
        if (!(file.isLenient ? reading.notices.leniently(applies) : applies())) continue;
        const isLenient = file.isLenient || !isActive(document, ownProfiles);
        this.#sets.push(isLenient ? { ...document, isLenient } : document);
        await this.#importFrom(document, dirname(file.path));
      }
    }
  }

  async #importFrom(document: PropertySet, folder: string, key = 'spring.config.import'): Promise<void> {
    for (const entry of propertiesAt(document, key).flatMap((property) => this.#importsIn(property, folder))) {
      const found = entry.paths.filter((path) => entry.kind !== 'other' && existsSync(path));
      // While the profiles are unknown, so is what a placeholder will be.
      if (this.profiles.length > 0 && found.length === 0) this.#warnOfMissing(entry);
      if (entry.kind === 'configtree') this.#sets.push(...found.flatMap((path) => this.reading.files.tree(path)));
      if (entry.kind === 'file') await this.#addGroup(this.#filesOf(entry));
    }
  }

  #importsIn(property: Property, own: string): Import[] {
    const { files, notices, above } = this.reading;
    try {
      if (property.flaw) throw new Error(property.flaw);
      const locations = new Placeholders([...this.#sets, ...above]).resolve(property.value).split(/[,;]/);
      return locations
        .map((location) => location.trim())
        .filter(Boolean)
        .map((location) => parseImport(location, property, { working: files.folder, own }));
    } catch (error) {
      notices.advise(property.source, `It ${messageOf(error)}`, property);
      return [];
    }
  }

  /** Leaves out the application's own files, which keep their rank. */
  #filesOf({ paths, extension }: Import): File[] {
    const own = this.reading.files.bases.flatMap((base) => [
      base,
      ...this.ownProfiles.map((profile) => forProfile(base, profile)),
    ]);
    return paths
      .flatMap((path) => (path.endsWith('/') ? namedIn([path], 'application') : path))
      .filter((path) => !own.includes(path))
      .map((path) => ({ path, isLenient: true, extension }));
  }

  #warnOfMissing({ kind, isOptional, paths, property }: Import): void {
    const { notices } = this.reading;
    const other =
      'Only file: and configtree: are imported. List other files that hold settings of clients in forRoot({ configFiles })';
    // The keys of one configuration server are told together.
    const group = /configserver:|nacos:|consul:/.test(property.value) ? NOT_FETCHED : 'import';
    if (kind === 'other') notices.advise(group, other, property);
    else if (!isOptional) notices.advise(paths.join(), `Nothing is at ${paths.join(', ') || 'that place'}`, property);
  }
}
