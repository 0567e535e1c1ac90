import type { LiveClient } from '../client/live-client.js';
import type { SettingsSnapshot } from '../config/settings-snapshot.js';
import type { Sources } from '../sources/read-sources.js';
import { versionOf } from '../sources/watch.js';

/** The sources, with the files of keys and certificates that their settings name. */
export function withKeyFiles({ sources, globalLayer }: SettingsSnapshot, clients: Iterable<LiveClient>): Sources {
  const paths = [globalLayer, ...[...clients].flatMap(({ current }) => current.definition.layers)]
    .flat()
    .filter(({ facts, value }) => facts.isFile && !String(value).includes('-----BEGIN'))
    .map(({ value }) => String(value));
  return {
    ...sources,
    versions: new Map([...sources.versions, ...paths.map((path) => [path, versionOf(path)] as const)]),
  };
}
