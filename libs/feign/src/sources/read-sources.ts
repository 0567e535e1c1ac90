import { resolve } from 'node:path';
import { FeignConfigError } from '../http/errors.js';
import { Files, forProfile, namedIn } from './files.js';
import { Notices } from './notices.js';
import { readEnvironment, readObject } from './objects.js';
import { parse } from './parsers.js';
import { activeProfiles, isActive } from './profiles.js';
import type { PropertySet } from './property.js';
import { Ranking, type Reading } from './ranking.js';
import type { RemoteImport } from './remote-import.js';
import { importRemote, type Remote } from './remote.js';
import type { SourceOptions } from './source-options.js';
import type { FileVersions } from './watch.js';

/** One reading of all sources. */
export interface Sources {
  /** From low to high. */
  readonly sets: readonly PropertySet[];
  /** What there would be without bootstrap files, imports and the profiles that those choose. */
  readonly strictSets: readonly PropertySet[];
  readonly versions: FileVersions;
  readonly imports: readonly RemoteImport[];
  /** A file or a remote source was found. */
  readonly hasAny: boolean;
  /** For messages: the files that were read, or else where they were looked for. */
  readonly summary: string;
  readonly notices: Notices;
}

/** Spring's settings in one variable. They rank above all others. */
async function readApplicationJson(notices: Notices): Promise<PropertySet[]> {
  const source = 'env:SPRING_APPLICATION_JSON';
  const text = process.env.SPRING_APPLICATION_JSON?.trim();
  try {
    return (text ? await parse(text, '.json', source) : []).map(({ properties }) => ({
      properties: properties.map((property) => ({ ...property, source })),
      isLenient: true,
    }));
  } catch (error) {
    notices.leaveOut(error, source);
    return [];
  }
}

/** The documents of the application's own files that are active under these profiles. */
async function ownDocuments({ files, notices }: Reading, profiles: readonly string[]): Promise<PropertySet[]> {
  const paths = [
    ...files.bases,
    ...profiles.flatMap((profile) => files.bases.map((base) => forProfile(base, profile))),
  ];
  const documents: PropertySet[] = [];
  for (const path of new Set(paths)) documents.push(...((await files.documents({ path, isLenient: true })) ?? []));
  return documents.filter((document) => notices.leniently(() => isActive(document, profiles)));
}

/** The first step of start-up and of a reload. It rejects if one of the application's own files cannot be read. */
export async function readSources(options: SourceOptions, folder: string, remote: Remote): Promise<Sources> {
  const { configFiles } = options;
  const notices = new Notices();
  const folders = [folder, resolve(folder, 'config')];
  const named = configFiles === false ? [] : [configFiles ?? namedIn(folders, 'application')].flat();
  const bases = named.map((path) => resolve(folder, path));
  const files = new Files(folder, bases, notices);
  const application = bases.map((path) => ({ path, isLenient: false }));
  const bootstrap = (configFiles === undefined ? namedIn(folders, 'bootstrap') : [])
    .filter((path) => !path.endsWith('.json'))
    .map((path) => ({ path, isLenient: true }));
  const given = [readObject(options.properties ?? {}), readEnvironment()];
  const above = [...given, ...(await readApplicationJson(notices))];

  const base: PropertySet[] = [];
  for (const file of application) {
    const documents = await files.documents(file);
    base.push(...(documents ?? []));
    if (configFiles && !documents)
      files.problems.push(`${files.labelOf(file.path)}: the file does not exist at ${file.path}. Correct configFiles`);
  }
  const reading = { files, notices, above, importers: remote.importers };
  const ownProfiles = activeProfiles(options.profiles, base, given);
  const unconditional = (await new Ranking(reading).of(bootstrap, application)).parts.flat();
  const profiles =
    notices.leniently(() => activeProfiles(options.profiles, unconditional, above, notices.warn)) ?? ownProfiles;
  const ranked = await new Ranking(reading, profiles, ownProfiles).of(bootstrap, application);
  if (files.problems.length > 0) throw new FeignConfigError(files.problems);
  const { sets, imports, names } = await importRemote(remote, ranked, { ...reading, profiles });

  const hasFiles = files.labels.length > 0;
  const none =
    configFiles === false
      ? 'No file was read, as configFiles is false'
      : `No application.yml, .yaml, .properties or .json is in ${folders.join(' or ')}`;
  const local = hasFiles ? `Read ${files.labels.join(', ')} from ${folder}` : none;
  const imported = names.length > 0 && `Imported ${names.join(', ')}`;
  const active = profiles.join() !== 'default' && `Active profiles: ${profiles.join(', ')}`;
  return {
    summary: [local, imported, active].filter(Boolean).join('. '),
    hasAny: hasFiles || names.length > 0,
    sets,
    imports,
    strictSets: [...(await ownDocuments(reading, ownProfiles)), ...given],
    versions: files.versions,
    notices,
  };
}
