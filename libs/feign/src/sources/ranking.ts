import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../http/errors.js';
import { type File, type Files, forProfile, namedIn } from './files.js';
import { addImporter, notFetched } from './importer.js';
import { type Import, parseImport } from './imports.js';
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
  readonly importers: ReadonlyMap<string, unknown>;
}

/** A remote import, with the parts that its sources go into. */
export interface Slot extends Pick<Import, 'prefix' | 'location' | 'isOptional'> {
  readonly property?: Property;
  readonly place: PropertySet[];
  /** Above the local files of the profiles. */
  readonly profilePlace: PropertySet[];
}

export interface Ranked {
  /** From low to high. Those of the slots are still empty. */
  readonly parts: PropertySet[][];
  readonly slots: readonly Slot[];
  /** What the bootstrap files hold. */
  readonly bootstrap: readonly PropertySet[];
}

/** Puts the active documents of files in order, from low to high, each followed by what it imports. */
export class Ranking {
  readonly #parts: PropertySet[][] = [];
  readonly #slots: Slot[] = [];
  readonly #seen = new Set<string>();
  #profilePlace: PropertySet[] = [];

  /**
   * @param profiles None while they are still to be found.
   * @param ownProfiles Those that no lenient source has a part in.
   */
  constructor(
    private readonly reading: Reading,
    private readonly profiles: readonly string[] = [],
    private readonly ownProfiles: readonly string[] = [],
  ) {}

  async of(bootstrapFiles: readonly File[], application: readonly File[]): Promise<Ranked> {
    await this.#addGroup(bootstrapFiles);
    const bootstrap = this.#parts.flat();
    this.#endProfiles();
    await this.#addGroup(application);
    this.#endProfiles();
    for (const key of ['spring.config.additional-location', 'spring.config.import'])
      for (const set of this.reading.above) await this.#importFrom(set, this.reading.files.folder, key);
    this.#endProfiles();
    return { parts: this.#parts, slots: this.#slots, bootstrap };
  }

  #endProfiles(): void {
    this.#parts.push(this.#profilePlace);
    this.#profilePlace = [];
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
        this.#parts.push([isLenient ? { ...document, isLenient } : document]);
        await this.#importFrom(document, dirname(file.path));
      }
    }
  }

  async #importFrom(document: PropertySet, folder: string, key = 'spring.config.import'): Promise<void> {
    for (const entry of propertiesAt(document, key).flatMap((property) => this.#importsIn(property, folder))) {
      if (this.reading.importers.has(entry.prefix)) {
        const place: PropertySet[] = [];
        this.#parts.push(place);
        this.#slots.push({ ...entry, place, profilePlace: this.#profilePlace });
        continue;
      }
      const found = entry.paths.filter((path) => entry.kind !== 'other' && existsSync(path));
      // While the profiles are unknown, so is what a placeholder will be.
      if (this.profiles.length > 0 && found.length === 0) this.#warnOfMissing(entry);
      if (entry.kind === 'configtree') this.#parts.push(found.flatMap((path) => this.reading.files.tree(path)));
      if (entry.kind === 'file') await this.#addGroup(this.#filesOf(entry));
    }
  }

  #importsIn(property: Property, own: string): Import[] {
    const { files, notices, above } = this.reading;
    try {
      if (property.flaw) throw new Error(property.flaw);
      const locations = new Placeholders([...this.#parts.flat(), ...above]).resolve(property.value).split(/[,;]/);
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

  #warnOfMissing({ kind, prefix, isOptional, paths, property }: Import): void {
    const { notices } = this.reading;
    const other = `Only file: and configtree: are imported without an importer. ${addImporter(prefix)}`;
    // The keys of one configuration server are told together.
    if (kind === 'other') notices.advise(notFetched(prefix), other, property);
    else if (!isOptional) notices.advise(paths.join(), `Nothing is at ${paths.join(', ') || 'that place'}`, property);
  }
}
