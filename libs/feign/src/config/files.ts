import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, extname, relative, resolve } from 'node:path';
import { codeOf, FeignConfigError, messageOf, problemsOf } from '../http/errors.js';
import { type Import, parseImport, readConfigTree } from './imports.js';
import type { Notices } from './notices.js';
import { readEnvironment, readObject } from './objects.js';
import { EXTENSIONS, parserFor, ParserNeeded } from './parsers.js';
import { Placeholders } from './placeholders.js';
import { activeProfiles, isActive, propertiesAt } from './profiles.js';
import type { Property, PropertySet } from './property.js';
import { REMOTE } from './spring/not-built-in.js';
import { decodeText, UNREADABLE } from './text.js';
import { versionOf } from './watch.js';

/** Where settings come from, beside code. */
export interface SourceOptions {
  /** Files to read in place of `application.*`, from low to high; or `false` for none. A missing one is an error. */
  configFiles?: string | readonly string[] | false;
  /** The active profiles. Default: `FEIGN_PROFILES`, `SPRING_PROFILES_ACTIVE` or `spring.profiles.active`. */
  profiles?: string | readonly string[];
  /** An object shaped like a file, such as one from `@nestjs/config`. It wins over the files. */
  properties?: object;
  /** Applies changed files to the running clients. */
  watch?: boolean;
  /** Prefixes under `feign` that are your own, such as `retry` for `feign.retry.*`. Their keys are left alone. */
  ignoreKeys?: string | readonly string[];
}

const MAX_SIZE = 4 * 2 ** 20;

function flagUnreadable(property: Property): Property {
  if (!(property.key + property.value).includes(UNREADABLE)) return property;
  return { ...property, flaw: 'has bytes that are not UTF-8, probably of a legacy code page. Save the file as UTF-8' };
}

/** Gives nothing for a file that does not exist. */
function readFile(path: string, label: string, extension = extname(path).toLowerCase()): PropertySet[] | undefined {
  if (!EXTENSIONS.includes(extension)) throw new Error(`its type is unknown. Name it ${EXTENSIONS.join(', ')}`);
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new Error('it is not a file');
    if (stats.size > MAX_SIZE) throw new Error('it is larger than 4 MB');
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR') throw error;
    return undefined;
  }
  const documents = parserFor(extension)(decodeText(readFileSync(path), extension === '.properties'), label);
  return documents.map(({ properties }) => ({ properties: properties.map(flagUnreadable) }));
}

/** Spring's settings in one variable. They rank above all others. */
function readApplicationJson(): PropertySet[] {
  const source = 'env:SPRING_APPLICATION_JSON';
  const text = process.env.SPRING_APPLICATION_JSON?.trim();
  return (text ? parserFor('.json')(text, source) : []).map(({ properties }) => ({
    properties: properties.map((property) => ({ ...property, source })),
    isLenient: true,
  }));
}

const namedIn = (folders: readonly string[], name: string): string[] =>
  folders.flatMap((folder) => EXTENSIONS.map((extension) => resolve(folder, name + extension)));
const forProfile = (path: string, profile: string): string =>
  `${path.slice(0, path.length - extname(path).length)}-${profile}${extname(path)}`;

interface File {
  readonly path: string;
  readonly isLenient: boolean;
  readonly extension?: string;
}

/** One reading of all sources. */
export class Sources {
  /** From low to high. */
  readonly sets: PropertySet[];
  /** Each file that was looked for, found or not. */
  readonly files = new Map<string, string>();
  /** For messages: the files that were read, or else where they were looked for. */
  readonly summary: string;
  readonly #read = new Map<string, PropertySet[] | undefined>();
  readonly #labels: string[] = [];
  readonly #problems: string[] = [];
  readonly #bases: string[];
  readonly #above: PropertySet[];

  /** @param notices Without them, bootstrap files and imports are not read. */
  constructor(
    options: SourceOptions,
    private readonly folder: string,
    private readonly notices: Notices | undefined,
  ) {
    const { configFiles } = options;
    const folders = [folder, resolve(folder, 'config')];
    this.#bases =
      configFiles === false
        ? []
        : [configFiles ?? namedIn(folders, 'application')].flat().map((path) => resolve(folder, path));
    const given = [readObject(options.properties ?? {}), readEnvironment()];
    this.#above = [
      ...given,
      ...(notices ? (this.#leniently(readApplicationJson, 'env:SPRING_APPLICATION_JSON') ?? []) : []),
    ];
    const strict = this.#bases.map((path) => ({ path, isLenient: false }));
    const bootstrap =
      notices && configFiles === undefined
        ? namedIn(folders, 'bootstrap')
            .filter((path) => !path.endsWith('.json'))
            .map((path) => ({ path, isLenient: true }))
        : [];
    for (const file of configFiles ? strict : []) {
      if (!this.#documents(file))
        this.#problems.push(`${this.#label(file.path)}: the file does not exist at ${file.path}. Correct configFiles`);
    }

    const ownProfiles = activeProfiles(
      options.profiles,
      strict.flatMap((file) => this.#documents(file) ?? []),
      given,
    );
    const profiles =
      this.#leniently(() =>
        activeProfiles(options.profiles, this.#gather([bootstrap, strict], [], []), this.#above, notices?.warn),
      ) ?? ownProfiles;
    this.sets = [...this.#gather([bootstrap, strict], profiles, ownProfiles), ...this.#above];
    if (this.#problems.length > 0) throw new FeignConfigError(this.#problems);
    const none =
      configFiles === false
        ? 'No file was read, as configFiles is false'
        : `No application.yml, .yaml, .properties or .json is in ${folders.join(' or ')}`;
    this.summary = this.#labels.length > 0 ? `Read ${this.#labels.join(', ')} from ${folder}` : none;
  }

  get hasFiles(): boolean {
    return this.#labels.length > 0;
  }

  /** The active documents of groups of files, each followed by what it imports. */
  #gather(groups: readonly File[][], profiles: readonly string[], ownProfiles: readonly string[]): PropertySet[] {
    const sets: PropertySet[] = [];
    const seen = new Set<string>();
    const hasOwnRank = (path: string): boolean =>
      this.#bases.some((base) => path === base || ownProfiles.some((profile) => path === forProfile(base, profile)));
    const addGroup = (files: readonly File[]): void => {
      // A file that only a bootstrap file's profile brings in is as lenient as that.
      const specific = profiles.flatMap((profile) =>
        files.map((file) => ({
          ...file,
          path: forProfile(file.path, profile),
          isLenient: file.isLenient || !ownProfiles.includes(profile),
        })),
      );
      for (const file of [...files, ...specific]) {
        if (seen.has(file.path)) continue;
        seen.add(file.path);
        for (const document of this.#documents(file) ?? []) {
          const applies = (): boolean => isActive(document, profiles);
          if (!(file.isLenient ? this.#leniently(applies) : applies())) continue;
          sets.push(file.isLenient || !isActive(document, ownProfiles) ? { ...document, isLenient: true } : document);
          importFrom(document, dirname(file.path));
        }
      }
    };
    const importFrom = (document: PropertySet, own: string, key = 'spring.config.import'): void => {
      for (const entry of this.#importsOf(propertiesAt(document, key), [...sets, ...this.#above], own)) {
        const found = entry.paths.filter((path) => entry.kind !== 'other' && existsSync(path));
        // While the profiles are unknown, so is what a placeholder will be.
        if (profiles.length > 0 && found.length === 0) this.#warnOfImport(entry);
        if (entry.kind === 'configtree') sets.push(...found.flatMap((path) => this.#tree(path)));
        const paths =
          entry.kind === 'file'
            ? entry.paths.flatMap((path) => (path.endsWith('/') ? namedIn([path], 'application') : path))
            : [];
        addGroup(
          paths
            .filter((path) => !hasOwnRank(path))
            .map((path) => ({ path, isLenient: true, extension: entry.extension })),
        );
      }
    };
    groups.forEach(addGroup);
    for (const key of ['spring.config.additional-location', 'spring.config.import'])
      for (const set of this.#above) importFrom(set, this.folder, key);
    return sets;
  }

  #importsOf(properties: readonly Property[], sets: readonly PropertySet[], own: string): Import[] {
    return (this.notices ? properties : []).flatMap((property) => {
      try {
        if (property.flaw) throw new Error(property.flaw);
        const locations = new Placeholders(sets)
          .resolve(property.value)
          .split(/[,;]/)
          .map((each) => each.trim())
          .filter(Boolean);
        return locations.map((location) => parseImport(location, property, { working: this.folder, own }));
      } catch (error) {
        this.notices!.advise(property.source, `It ${messageOf(error)}`, property);
        return [];
      }
    });
  }

  #warnOfImport({ kind, isOptional, paths, property }: Import): void {
    const other =
      'Only file: and configtree: are imported. List other files that hold settings of clients in forRoot({ configFiles })';
    // The keys of one configuration server are told together.
    const group = /configserver:|nacos:|consul:/.test(property.value) ? REMOTE.advice : 'import';
    if (kind === 'other') this.notices!.advise(group, other, property);
    else if (!isOptional)
      this.notices!.advise(paths.join(), `Nothing is at ${paths.join(', ') || 'that place'}`, property);
  }

  #tree(path: string): PropertySet[] {
    if (!this.#read.has(path)) {
      const tree = this.#leniently(() => readConfigTree(path, (file) => this.files.set(file, versionOf(file))), path);
      this.files.set(path, versionOf(path));
      this.#read.set(path, tree ? [{ ...tree, isLenient: true }] : []);
      if (tree) this.#labels.push(this.#label(path));
    }
    return this.#read.get(path)!;
  }

  #documents({ path, isLenient, extension }: File): PropertySet[] | undefined {
    if (this.#read.has(path)) return this.#read.get(path);
    const label = this.#label(path);
    this.files.set(path, versionOf(path));
    let documents: PropertySet[] | undefined = [];
    try {
      documents = isLenient && !existsSync(path) ? undefined : readFile(path, label, extension);
      if (documents) this.#labels.push(label);
    } catch (error) {
      if (error instanceof ParserNeeded) throw error;
      if (isLenient) this.#warn(error, label);
      else this.#problems.push(...problemsOf(error, label));
    }
    this.#read.set(path, documents);
    return documents;
  }

  #leniently<T>(work: () => T, where = 'A bootstrap file or an import'): T | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof ParserNeeded) throw error;
      this.#warn(error, where);
      return undefined;
    }
  }

  #warn(error: unknown, where: string): void {
    for (const problem of problemsOf(error, where))
      this.notices?.warn(`${problem.replace(/\.?$/, '.')} It is left out.`);
  }

  #label(path: string): string {
    const isAmbiguous = new Set(this.#bases.map((base) => basename(base))).size < this.#bases.length;
    const near = relative(this.folder, path).replaceAll('\\', '/');
    return !near.startsWith('..') ? near : isAmbiguous ? path : basename(path);
  }
}
