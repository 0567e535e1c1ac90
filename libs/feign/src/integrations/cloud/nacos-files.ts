import { choice, flag, parseFlag, text } from '../../settings/kinds.js';
import type { ImportContext, ImportedSource } from '../../sources/importer.js';
import type { Keys } from './keys.js';

/** A file of settings in Nacos. */
export interface NacosFile extends Pick<ImportedSource, 'format' | 'rank'> {
  readonly dataId: string;
  readonly group: string;
  /** It is fetched again on a reload. */
  readonly isRefreshed: boolean;
}

const DEFAULT_GROUP = 'DEFAULT_GROUP';
const FORMATS = new Map<string, ImportedSource['format']>([
  ['yml', 'yaml'],
  ['yaml', 'yaml'],
  ['properties', 'properties'],
  ['json', 'json'],
]);

const extensionOf = (key: Keys): string => key('file-extension', text) ?? 'properties';

function formatOf(dataId: string, key: Keys): ImportedSource['format'] {
  const own = /\.(\w+)$/.exec(dataId)?.[1]!.toLowerCase() ?? '';
  const format = FORMATS.get(FORMATS.has(own) || own === 'xml' ? own : extensionOf(key).toLowerCase());
  if (!format) throw new Error(`'${dataId}' must be YAML, properties or JSON, by its extension or by file-extension`);
  return format;
}

/** What `dataId?group=&refreshEnabled=&preference=` names. */
export function importedFile(location: string, key: Keys): NacosFile {
  const [dataId = '', query] = location.split('?');
  const parameters = new URLSearchParams(query);
  const unknown = [...parameters.keys()].find((name) => !/^(group|refreshEnabled|preference)$/.test(name));
  if (unknown) throw new Error(`it has no parameter '${unknown}'. Use group, refreshEnabled or preference`);
  if (!dataId) throw new Error('it needs a data id, as in nacos:orders.yml');
  const preference = parameters.get('preference') ?? key('preference', choice(['local', 'remote']));
  return {
    dataId,
    group: parameters.get('group') || (key('group', text) ?? DEFAULT_GROUP),
    format: formatOf(dataId, key),
    isRefreshed: parseFlag(parameters.get('refreshEnabled') ?? '') ?? key('refresh-enabled', flag) ?? true,
    rank: preference?.toLowerCase() === 'remote' ? 'profile' : undefined,
  };
}

/** The items of `shared-configs` or `extension-configs`: each a data id, or an object that has one. */
function listed(name: string, key: Keys): NacosFile[] {
  const files: NacosFile[] = [];
  const add = (dataId: string, item: string): number =>
    files.push({
      dataId,
      group: key(`${item}.group`, text) ?? DEFAULT_GROUP,
      format: formatOf(dataId, key),
      isRefreshed: key(`${item}.refresh`, flag) ?? false,
    });
  for (let index = 0; ; index++) {
    const item = `${name}[${index}]`;
    const dataId = key(`${item}.data-id`, text) ?? key(item, text);
    if (!dataId) break;
    add(dataId, item);
  }
  if (files.length === 0) for (const dataId of key(name, text)?.split(',') ?? []) add(dataId.trim(), name);
  return files;
}

/** The files that Spring reads for a bootstrap file, from low to high. */
export function bootstrapFiles(key: Keys, { property, profiles }: ImportContext): NacosFile[] {
  const name = key('prefix', text) ?? key('name', text) ?? property('spring.application.name');
  const extension = extensionOf(key);
  const named = profiles.filter((profile) => profile !== 'default').map((profile) => `${name}-${profile}.${extension}`);
  const own = (name ? [name, `${name}.${extension}`, ...named] : []).map((dataId) => ({
    dataId,
    group: key('group', text) ?? DEFAULT_GROUP,
    format: formatOf(`.${extension}`, key),
    isRefreshed: key('refresh-enabled', flag) ?? true,
  }));
  return [...listed('shared-configs', key), ...listed('extension-configs', key), ...own];
}
