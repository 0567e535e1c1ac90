import { resolve } from 'node:path';
import { FeignConfigError } from '../http/errors.js';
import { chosenProfilesAsProperties, findActiveProfiles } from './active-profiles.js';
import { type ConfigFile, FileReader, pathForProfile, pathsInEachFormat } from './files.js';
import { Notices } from './notices.js';
import { readEnvironment, readObject } from './objects.js';
import { parse } from './parsers.js';
import { isActive } from './profiles.js';
import type { PropertySet } from './property.js';
import { Ranking, type ReadContext } from './ranking.js';
import type { RemoteImport } from './remote-import.js';
import { importRemote, type RemoteContext } from './remote.js';
import type { SourceOptions } from './source-options.js';
import type { FileVersions } from './watch.js';

/** The result of reading all sources of settings once. */
export interface Sources {
  /** All sets of properties, from the lowest precedence to the highest. */
  readonly sets: readonly PropertySet[];
  /** The sets that there would be without bootstrap files, imports and the profiles that those choose. */
  readonly strictSets: readonly PropertySet[];
  readonly versions: FileVersions;
  readonly imports: readonly RemoteImport[];
  /** True if a file or a remote source was found. */
  readonly hasAny: boolean;
  /** A text for messages, which names the files that were read, or else where they were looked for. */
  readonly summary: string;
  readonly notices: Notices;
}

/** The first step of start-up and of a reload. It rejects if one of the application's own files cannot be read. */
export async function readSources(options: SourceOptions, folder: string, remote: RemoteContext): Promise<Sources> {
  const applicationFiles = listApplicationFiles(options, folder);
  const bootstrapFiles = listBootstrapFiles(options, folder);
  const applicationPaths = applicationFiles.map(({ path }) => path);
  const notices = new Notices();
  const files = new FileReader(folder, applicationPaths, notices);

  const strictAboveFiles = [readObject(options.properties ?? {}), readEnvironment()];
  const aboveFiles = [...strictAboveFiles, ...(await readApplicationJson(notices))];
  const contextWith = (profileProperties: PropertySet): ReadContext => ({
    files,
    notices,
    aboveFiles: [...aboveFiles, profileProperties],
    importers: remote.importers,
  });

  // These profiles apply if the bootstrap files and the imports have to be left out.
  const strictProfiles = findActiveProfiles({
    option: options.profiles,
    documents: await readApplicationFiles(files, applicationFiles, options),
    aboveFiles: strictAboveFiles,
  });

  // Bootstrap files and local imports can choose profiles too, so a first pass reads them without any profile.
  const firstContext = contextWith(chosenProfilesAsProperties(options.profiles));
  const firstPass = await new Ranking(firstContext).rank(bootstrapFiles, applicationFiles);
  const profileSources = {
    option: options.profiles,
    documents: firstPass.tiers.flat(),
    aboveFiles,
    warn: notices.warn,
  };
  const activeProfiles = notices.leniently(() => findActiveProfiles(profileSources)) ?? strictProfiles;
  const profiles = activeProfiles.names;

  const context = contextWith(activeProfiles.asProperties);
  const ranked = await new Ranking(context, profiles, strictProfiles.names).rank(bootstrapFiles, applicationFiles);
  if (files.problems.length > 0) throw new FeignConfigError(files.problems);
  const { sets, imports, sourceNames } = await importRemote(remote, ranked, context, profiles);

  const summary = summarize(describeFiles(files, options), sourceNames, profiles);
  const hasAny = files.labels.length > 0 || sourceNames.length > 0;
  const strictDocuments = await readStrictDocuments(context, strictProfiles.names);
  const strictSets = [...strictDocuments, ...strictAboveFiles, strictProfiles.asProperties];
  return { summary, hasAny, sets, imports, strictSets, versions: files.versions, notices };
}

/** As in Spring, files are looked for in the working folder and in its `config` folder. */
const defaultFolders = (folder: string): string[] => [folder, resolve(folder, 'config')];

function listApplicationFiles({ configFiles }: SourceOptions, folder: string): ConfigFile[] {
  if (configFiles === false) return [];

  const pathOrPaths = configFiles ?? pathsInEachFormat(defaultFolders(folder), 'application');
  const paths = [pathOrPaths].flat();
  return paths.map((path) => ({ path: resolve(folder, path), isLenient: false }));
}

function listBootstrapFiles({ configFiles }: SourceOptions, folder: string): ConfigFile[] {
  if (configFiles !== undefined) return [];

  const paths = pathsInEachFormat(defaultFolders(folder), 'bootstrap').filter((path) => !path.endsWith('.json'));
  return paths.map((path) => ({ path, isLenient: true }));
}

/** Reads the variable in which Spring accepts settings as JSON. They rank above all others. */
async function readApplicationJson(notices: Notices): Promise<PropertySet[]> {
  const text = process.env.SPRING_APPLICATION_JSON?.trim();
  if (!text) return [];

  const source = 'env:SPRING_APPLICATION_JSON';
  try {
    const documents = await parse(text, '.json', source);
    return documents.map(({ properties }) => ({
      properties: properties.map((property) => ({ ...property, source })),
      isLenient: true,
    }));
  } catch (error) {
    notices.leaveOut(error, source);
    return [];
  }
}

/** Returns the documents of the files. A missing file is a problem only if the `configFiles` option names it. */
async function readApplicationFiles(
  files: FileReader,
  applicationFiles: readonly ConfigFile[],
  { configFiles }: SourceOptions,
): Promise<PropertySet[]> {
  const allDocuments: PropertySet[] = [];
  for (const file of applicationFiles) {
    const documents = await files.readDocuments(file);
    if (documents) {
      allDocuments.push(...documents);
    } else if (configFiles) {
      files.problems.push(`${files.labelOf(file.path)}: the file does not exist at ${file.path}. Correct configFiles`);
    }
  }
  return allDocuments;
}

/** Returns the documents of the application's own files that are active under these profiles. */
async function readStrictDocuments(
  { files, notices }: ReadContext,
  profiles: readonly string[],
): Promise<PropertySet[]> {
  const paths = new Set(files.applicationPaths);
  for (const profile of profiles) {
    for (const path of files.applicationPaths) paths.add(pathForProfile(path, profile));
  }

  const allDocuments: PropertySet[] = [];
  for (const path of paths) {
    // The files that are in use have been read and checked by now. A file that is first read here is not in use, so
    // its mistakes must not stop start-up.
    const documents = await files.readDocuments({ path, isLenient: true });
    if (documents) allDocuments.push(...documents);
  }
  return allDocuments.filter((document) => notices.leniently(() => isActive(document, profiles)));
}

function describeFiles({ labels, folder }: FileReader, { configFiles }: SourceOptions): string {
  if (labels.length > 0) return `Read ${labels.join(', ')} from ${folder}`;
  if (configFiles === false) return 'No file was read, as configFiles is false';
  return `No application.yml, .yaml, .properties or .json is in ${defaultFolders(folder).join(' or ')}`;
}

function summarize(filesDescription: string, remoteNames: readonly string[], profiles: readonly string[]): string {
  const sentences = [filesDescription];
  if (remoteNames.length > 0) sentences.push(`Imported ${remoteNames.join(', ')}`);

  const isOnlyDefaultActive = profiles.length === 1 && profiles[0] === 'default';
  if (!isOnlyDefaultActive) sentences.push(`Active profiles: ${profiles.join(', ')}`);
  return sentences.join('. ');
}
