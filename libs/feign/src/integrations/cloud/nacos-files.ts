// Works out which files to fetch from Nacos. `readKey` reads the keys under `spring.cloud.nacos.config`.

import { choice, flag, parseFlag, text } from '../../settings/value-kinds.js';
import type { ImportContext, ImportedSource } from '../../sources/importer.js';
import { splitList } from '../../sources/property.js';
import type { ReadKey } from './key-reader.js';

/** A file of settings in Nacos. */
export interface NacosFile extends Pick<ImportedSource, 'format' | 'rank'> {
  readonly dataId: string;
  readonly group: string;
  /** Whether a reload fetches the file again. */
  readonly isRefreshed: boolean;
  /** True if a list such as `shared-configs` names the file. */
  readonly isListed?: boolean;
}

const DEFAULT_GROUP = 'DEFAULT_GROUP';
const IMPORT_PARAMETERS = ['group', 'refreshEnabled', 'preference'];
/** Captures `yml` in `orders.yml`. */
const EXTENSION = /\.(\w+)$/;
const FORMATS = new Map<string, ImportedSource['format']>([
  ['yml', 'yaml'],
  ['yaml', 'yaml'],
  ['properties', 'properties'],
  ['json', 'json'],
]);

function readDefaultExtension(readKey: ReadKey): string {
  return readKey('file-extension', text) ?? 'properties';
}

/** The data id's own extension decides, if it names a format. Otherwise the key `file-extension` does. */
function formatOf(dataId: string, readKey: ReadKey): ImportedSource['format'] {
  const ownExtension = EXTENSION.exec(dataId)?.[1]?.toLowerCase() ?? '';
  // XML is not supported, but it is recognised, so that it is rejected and not read as another format.
  const namesFormat = FORMATS.has(ownExtension) || ownExtension === 'xml';
  const extension = namesFormat ? ownExtension : readDefaultExtension(readKey).toLowerCase();

  const format = FORMATS.get(extension);
  if (!format) throw new Error(`'${dataId}' must be YAML, properties or JSON, by its extension or by file-extension`);
  return format;
}

/** Spring ignores an unknown parameter, so the file is still loaded. */
function warnOfUnknownParameters(parameters: URLSearchParams, file: NacosFile, context: ImportContext): void {
  for (const [name, value] of parameters) {
    if (IMPORT_PARAMETERS.includes(name)) continue;
    // Many files have `refresh=true`, which asks for what happens anyway.
    if (name === 'refresh' && parseFlag(value) === file.isRefreshed) continue;
    context.warn(
      `The import of '${file.dataId}' has no parameter '${name}', here or in Spring. Use group, refreshEnabled or preference.`,
    );
  }
}

/** Parses a location such as `orders.yml?group=SHOP&refreshEnabled=false&preference=remote`. */
export function parseImportLocation(location: string, readKey: ReadKey, context: ImportContext): NacosFile {
  const [path = '', query] = location.split('?');
  const dataId = path.startsWith('/') ? path.slice(1) : path;
  if (!dataId) throw new Error('it needs a data id, as in nacos:orders.yml');

  const parameters = new URLSearchParams(query);
  const preference = parameters.get('preference') ?? readKey('preference', choice(['local', 'remote']));
  const refreshParameter = parseFlag(parameters.get('refreshEnabled') ?? '');
  const file: NacosFile = {
    dataId,
    group: parameters.get('group') || (readKey('group', text) ?? DEFAULT_GROUP),
    format: formatOf(dataId, readKey),
    isRefreshed: refreshParameter ?? readKey('refresh-enabled', flag) ?? true,
    rank: preference?.toLowerCase() === 'remote' ? 'profile' : undefined,
  };

  warnOfUnknownParameters(parameters, file, context);
  return file;
}

/** @param itemKey The key under which the file's `group` and `refresh` are set, such as `shared-configs[0]`. */
function readListedFile(dataId: string, itemKey: string, readKey: ReadKey): NacosFile {
  // Spring does not apply `file-extension` to a listed file that has no extension.
  const format = EXTENSION.test(dataId) ? formatOf(dataId, readKey) : 'properties';
  return {
    dataId,
    group: readKey(`${itemKey}.group`, text) ?? DEFAULT_GROUP,
    format,
    isRefreshed: readKey(`${itemKey}.refresh`, flag) ?? false,
    isListed: true,
  };
}

/** Each item of the list is a data id, or an object with a `data-id`. The list may also be one text with commas. */
function readFileList(listKey: string, readKey: ReadKey): NacosFile[] {
  const files: NacosFile[] = [];
  for (let index = 0; ; index++) {
    const itemKey = `${listKey}[${index}]`;
    const dataId = readKey(`${itemKey}.data-id`, text) ?? readKey(itemKey, text);
    if (!dataId) break;
    files.push(readListedFile(dataId, itemKey, readKey));
  }
  if (files.length > 0) return files;

  const dataIds = splitList(readKey(listKey, text) ?? '');
  return dataIds.map((dataId) => readListedFile(dataId, listKey, readKey));
}

/**
 * Joins `shared-configs` with its older forms, `shared-dataids` and `refreshable-dataids`. A file that is in several
 * of them keeps its first position, and is refreshed if any of them says so.
 */
function listSharedFiles(readKey: ReadKey): NacosFile[] {
  const refreshableFiles = readFileList('refreshable-dataids', readKey).map((file) => ({ ...file, isRefreshed: true }));
  const files = [
    ...readFileList('shared-dataids', readKey),
    ...refreshableFiles,
    ...readFileList('shared-configs', readKey),
  ];

  const filesByName = new Map<string, NacosFile>();
  for (const file of files) {
    const name = `${file.group}/${file.dataId}`;
    if (file.isRefreshed || !filesByName.has(name)) filesByName.set(name, file);
  }
  return [...filesByName.values()];
}

/** `ext-config` is the older name of `extension-configs`. */
function listExtensionFiles(readKey: ReadKey): NacosFile[] {
  const files = readFileList('extension-configs', readKey);
  return files.length > 0 ? files : readFileList('ext-config', readKey);
}

/** Returns the files that are named after the application, such as `orders`, `orders.yml` and `orders-prod.yml`. */
function listApplicationFiles(readKey: ReadKey, { property, profiles }: ImportContext): NacosFile[] {
  const name = readKey('prefix', text) ?? readKey('name', text) ?? property('spring.application.name');
  const extension = readDefaultExtension(readKey);
  if (!name) return [];

  const dataIds = [name, `${name}.${extension}`];
  for (const profile of profiles) {
    if (profile !== 'default') dataIds.push(`${name}-${profile}.${extension}`);
  }

  const group = readKey('group', text) ?? DEFAULT_GROUP;
  // All of these files have the format of the extension, even the one whose data id lacks it.
  const format = formatOf(`.${extension}`, readKey);
  const isRefreshed = readKey('refresh-enabled', flag) ?? true;
  return dataIds.map((dataId) => ({ dataId, group, format, isRefreshed }));
}

/**
 * Returns the files that Spring fetches if Nacos is set up in a bootstrap file, from the lowest precedence to the
 * highest.
 */
export function listBootstrapFiles(readKey: ReadKey, context: ImportContext): NacosFile[] {
  return [...listSharedFiles(readKey), ...listExtensionFiles(readKey), ...listApplicationFiles(readKey, context)];
}
