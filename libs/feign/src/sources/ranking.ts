import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../http/errors.js';
import { type ConfigFile, type FileReader, pathForProfile, pathsInEachFormat } from './files.js';
import { addImporterAdvice, notFetchedAdvice } from './import-advice.js';
import { type ImportEntry, parseImportEntry } from './import-entry.js';
import type { Notices } from './notices.js';
import { Placeholders } from './placeholders.js';
import { isActive } from './profiles.js';
import { findSpringProperties, type Property, type PropertySet, splitList } from './property.js';

const IMPORT_KEY = 'spring.config.import';
const ADDITIONAL_LOCATION_KEY = 'spring.config.additional-location';

/** What the steps of one reading of the sources share. */
export interface ReadContext {
  readonly files: FileReader;
  readonly notices: Notices;
  /** The sets that rank above all files: the `properties` option and the environment. */
  readonly aboveFiles: readonly PropertySet[];
  /** The importers of remote sources, by prefix. */
  readonly importers: ReadonlyMap<string, unknown>;
}

/** A remote import, with the two tiers that are kept empty for the sources that it will load. */
export interface Slot extends Pick<ImportEntry, 'prefix' | 'location' | 'isOptional'> {
  /** The property in which the import is written. There is none if a bootstrap file names the server. */
  readonly property?: Property;
  /** The tier just above the document that has the import. */
  readonly tier: PropertySet[];
  /** The tier above the local files of the profiles. */
  readonly profileTier: PropertySet[];
}

export interface RankedSets {
  /** The sets in tiers, from the lowest precedence to the highest. The tiers of the slots are still empty. */
  readonly tiers: PropertySet[][];
  readonly slots: readonly Slot[];
  /** The sets of the bootstrap files and of their local imports. */
  readonly bootstrapSets: readonly PropertySet[];
}

/** Orders the active documents of the files by precedence, as Spring does. An import ranks just above its document. */
export class Ranking {
  readonly #tiers: PropertySet[][] = [];
  readonly #slots: Slot[] = [];
  readonly #visitedPaths = new Set<string>();
  /**
   * The tier for remote sources that rank above the files of the profiles. Each new slot gets a reference to this same
   * array, which `importRemote` fills later. `#addProfileTier` puts it into `#tiers` once those files have been added.
   */
  #profileTier: PropertySet[] = [];

  /**
   * @param profiles The active profiles. The list is empty in the first pass, which serves to find them.
   * @param strictProfiles The profiles that would be active without bootstrap files and imports.
   */
  constructor(
    private readonly context: ReadContext,
    private readonly profiles: readonly string[] = [],
    private readonly strictProfiles: readonly string[] = [],
  ) {}

  async rank(bootstrapFiles: readonly ConfigFile[], applicationFiles: readonly ConfigFile[]): Promise<RankedSets> {
    await this.#addFiles(bootstrapFiles);
    const bootstrapSets = this.#tiers.flat();
    this.#addProfileTier();

    await this.#addFiles(applicationFiles);
    this.#addProfileTier();

    // The imports that the environment or the `properties` option names rank above all the files so far.
    const { aboveFiles, files } = this.context;
    for (const key of [ADDITIONAL_LOCATION_KEY, IMPORT_KEY]) {
      for (const set of aboveFiles) await this.#addImports(set, key, files.folder);
    }
    this.#addProfileTier();

    return { tiers: this.#tiers, slots: this.#slots, bootstrapSets };
  }

  #addProfileTier(): void {
    this.#tiers.push(this.#profileTier);
    this.#profileTier = [];
  }

  /** Adds the files, and above them their variants for each profile, such as `application-prod.yml`. */
  async #addFiles(files: readonly ConfigFile[]): Promise<void> {
    for (const file of files) await this.#addFile(file);

    for (const profile of this.profiles) {
      // If only a lenient source activates a profile, the files of that profile are lenient too.
      const isLenientProfile = !this.strictProfiles.includes(profile);
      for (const file of files) {
        const path = pathForProfile(file.path, profile);
        await this.#addFile({ ...file, path, isLenient: file.isLenient || isLenientProfile });
      }
    }
  }

  async #addFile(file: ConfigFile): Promise<void> {
    if (this.#visitedPaths.has(file.path)) return;
    this.#visitedPaths.add(file.path);

    const documents = await this.context.files.readDocuments(file);
    for (const document of documents ?? []) {
      if (!this.#shouldInclude(document, file)) continue;

      // A document is lenient too if only a lenient source activates its profile.
      const isLenient = file.isLenient || !isActive(document, this.strictProfiles);
      const set = isLenient ? { ...document, isLenient } : document;
      this.#tiers.push([set]);
      await this.#addImports(document, IMPORT_KEY, dirname(file.path));
    }
  }

  /**
   * Tells whether a document applies under the active profiles. In a lenient file, a document with a malformed profile
   * expression is left out with a warning.
   */
  #shouldInclude(document: PropertySet, file: ConfigFile): boolean {
    if (!file.isLenient) return isActive(document, this.profiles);
    return this.context.notices.leniently(() => isActive(document, this.profiles)) ?? false;
  }

  async #addImports(document: PropertySet, key: string, importingFolder: string): Promise<void> {
    const properties = findSpringProperties(document, key);
    const entries = properties.flatMap((property) => this.#parseImports(property, importingFolder));

    for (const entry of entries) {
      if (this.context.importers.has(entry.prefix)) this.#addSlot(entry);
      else await this.#addLocalImport(entry);
    }
  }

  /** A value that cannot be read gives a warning, and no entries. */
  #parseImports(property: Property, importingFolder: string): ImportEntry[] {
    const { files, notices, aboveFiles } = this.context;
    const applicationFolders = files.applicationPaths.map((path) => dirname(path));
    const folders = { workingFolder: files.folder, importingFolder, applicationFolders };

    try {
      if (property.flaw) throw new Error(property.flaw);
      const placeholders = new Placeholders([...this.#tiers.flat(), ...aboveFiles]);
      const commaList = placeholders.resolve(property.value).replaceAll(';', ',');
      return splitList(commaList).map((text) => parseImportEntry(text, property, folders));
    } catch (error) {
      notices.advise(property.source, `It ${messageOf(error)}`, property);
      return [];
    }
  }

  #addSlot(entry: ImportEntry): void {
    const tier: PropertySet[] = [];
    this.#tiers.push(tier);
    this.#slots.push({ ...entry, tier, profileTier: this.#profileTier });
  }

  async #addLocalImport(entry: ImportEntry): Promise<void> {
    const existingPaths = entry.kind === 'other' ? [] : entry.paths.filter((path) => existsSync(path));

    // The warning waits until the profiles are known, because a profile may change a placeholder in the location.
    const areProfilesKnown = this.profiles.length > 0;
    if (areProfilesKnown && existingPaths.length === 0) this.#warnOfMissingImport(entry);

    if (entry.kind === 'configtree') {
      this.#tiers.push(existingPaths.flatMap((path) => this.context.files.readTree(path)));
    } else if (entry.kind === 'file') {
      await this.#addFiles(this.#listImportedFiles(entry));
    }
  }

  /** Leaves out the application's own files, so that an import cannot change their rank. */
  #listImportedFiles({ paths, extension }: ImportEntry): ConfigFile[] {
    const applicationPaths = new Set<string>();
    for (const path of this.context.files.applicationPaths) {
      applicationPaths.add(path);
      for (const profile of this.strictProfiles) applicationPaths.add(pathForProfile(path, profile));
    }

    const filePaths = paths.flatMap(expandFolder);
    const importedPaths = filePaths.filter((path) => !applicationPaths.has(path));
    return importedPaths.map((path) => ({ path, isLenient: true, extension }));
  }

  #warnOfMissingImport({ kind, prefix, isOptional, paths, property }: ImportEntry): void {
    const { notices } = this.context;

    if (kind === 'other') {
      // Keys such as `spring.cloud.config.uri` are grouped under the text of their advice. Using that text as the
      // group's name puts this import into the same warning.
      const groupName = notFetchedAdvice(prefix);
      const advice = `Only file: and configtree: (and classpath:, as a file) are imported without an importer. ${addImporterAdvice(prefix)}`;
      notices.advise(groupName, advice, property);
    } else if (!isOptional) {
      const groupName = paths.join();
      const location = paths.join(', ') || 'that place';
      notices.advise(groupName, `Nothing is at ${location}`, property);
    }
  }
}

/** An imported folder stands for the `application.*` files in it. */
function expandFolder(path: string): string[] {
  const isFolder = path.endsWith('/');
  return isFolder ? pathsInEachFormat([path], 'application') : [path];
}
