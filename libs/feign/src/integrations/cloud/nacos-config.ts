import { nacosUrls } from '../../config/spring/registries.js';
import { NacosSession } from '../../discovery/nacos-api.js';
import { openChannel, Servers } from '../../discovery/registry-servers.js';
import { FeignConfigError } from '../../http/errors.js';
import { Redactor } from '../../http/redactor.js';
import { flag, secret, text } from '../../settings/value-kinds.js';
import { MAX_FILE_SIZE } from '../../sources/files.js';
import type { ConfigImporter, ImportContext, ImportedSource, PropertyLookUp } from '../../sources/importer.js';
import { findUnknownOptions } from '../../text/unknown-options.js';
import { isMissing } from '../../text/values.js';
import { importCancellation } from './import-cancellation.js';
import { keyReader, type ReadKey } from './key-reader.js';
import { warnOfMavenTokens } from './maven-tokens.js';
import { fetchContent } from './nacos-content.js';
import { listBootstrapFiles, type NacosFile, parseImportLocation } from './nacos-files.js';

const CONFIG_PREFIX = 'spring.cloud.nacos.config';
const UNSUPPORTED_KEYS = ['access-key', 'endpoint'];

interface NacosConfigOptions {
  /**
   * Stops start-up if the server fails or refuses, unless the import is `optional:`.
   * @default false
   * @see docs/remote-settings.md#when-nacos-is-down
   */
  required?: boolean;
}

/** Reads a key under `spring.cloud.nacos.config`, or else under `spring.cloud.nacos`, where discovery shares it. */
function sharedKeyReader(property: PropertyLookUp): ReadKey {
  return keyReader(property, CONFIG_PREFIX, 'spring.cloud.nacos');
}

/** Returns undefined for the public namespace. An empty namespace under `config` chooses that over a shared one. */
function readNamespace(readKey: ReadKey, property: PropertyLookUp): string | undefined {
  if (property(`${CONFIG_PREFIX}.namespace`) === '') return undefined;
  return readKey('namespace', text);
}

function warnOfUnsupportedKeys(readKey: ReadKey, context: ImportContext): void {
  const keysInUse = UNSUPPORTED_KEYS.filter((key) => readKey(key, text));
  for (const key of keysInUse) {
    context.warn(`${CONFIG_PREFIX}.${key} has no effect here. Give server-addr, a username and a password.`);
  }
}

function sourceNameOf(file: NacosFile): string {
  return `nacos:${file.group}/${file.dataId}`;
}

/** Returns one sentence for each group that the files are in. */
function describeMissingFiles(files: readonly NacosFile[], namespace = 'public'): string[] {
  const groups = new Set(files.map((file) => file.group));
  return [...groups].map((group) => {
    const dataIds = files.filter((file) => file.group === group).map((file) => `'${file.dataId}'`);
    return `Nacos has no data id ${dataIds.join(' or ')} in the group '${group}' of the namespace '${namespace}'.`;
  });
}

/** A file that is not refreshed keeps the content that an earlier load has fetched. */
function findKeptContent(file: NacosFile, context: ImportContext): ImportedSource['properties'] | undefined {
  if (file.isRefreshed) return undefined;
  return context.previous?.find((source) => source.name === sourceNameOf(file))?.properties;
}

function checkOptions(options: NacosConfigOptions): void {
  const problems: string[] = [];
  for (const { name, suggestion } of findUnknownOptions(options, ['required'])) {
    problems.push(`nacosConfig() has no option '${name}'.${suggestion}`);
  }
  if (options.required !== undefined && typeof options.required !== 'boolean') {
    problems.push("nacosConfig(): 'required' must be true or false.");
  }
  if (problems.length > 0) throw new FeignConfigError(problems);
}

/** Imports `nacos:<dataId>` from Nacos, as the keys under `spring.cloud.nacos.config` say. */
export function nacosConfig(options: NacosConfigOptions = {}): ConfigImporter {
  checkOptions(options);

  /** A session is kept for each set of servers and credentials, so that a poll needs no new login. */
  const sessions = new Map<string, NacosSession>();

  function sessionFor(urls: readonly string[], readKey: ReadKey): NacosSession {
    const credentials = { username: readKey('username', text), password: readKey('password', secret) };
    const id = JSON.stringify([urls, credentials]);
    if (!sessions.has(id)) sessions.set(id, new NacosSession(credentials));
    return sessions.get(id)!;
  }

  async function load(location: string, context: ImportContext): Promise<ImportedSource[] | undefined> {
    const readConfigKey = keyReader(context.property, CONFIG_PREFIX);
    if (context.isOffline || readConfigKey('enabled', flag) === false) return [];

    // Spring's import shares all keys. Its bootstrap form shares only those of the connection.
    const readConnectionKey = sharedKeyReader(context.property);
    const readKey = context.isBootstrap ? readConfigKey : readConnectionKey;
    warnOfUnsupportedKeys(readConnectionKey, context);

    const namespace = readNamespace(readKey, context.property);
    const files = context.isBootstrap
      ? listBootstrapFiles(readKey, context)
      : [parseImportLocation(location, readKey, context)];
    if (files.length === 0) {
      context.warn('Nothing is read from Nacos, as no data id is named. Set spring.application.name.');
    }
    warnOfMavenTokens('The request to Nacos', [files, namespace], context.warn);

    const addresses = readConnectionKey('server-addr', text) ?? 'localhost';
    const urls = nacosUrls(addresses, (key) => readKey(key, text));
    const session = sessionFor(urls, readConnectionKey);

    const closing = importCancellation(context);
    const channel = openChannel(new Redactor(), closing, { maxSize: MAX_FILE_SIZE });
    const servers = new Servers('Nacos', urls, channel);

    function fetchFile({ dataId, group }: NacosFile): Promise<string | null | undefined> {
      const address = { dataId, group, namespace };
      return servers.tryEach((server) => session.run(server, (api) => fetchContent(api, address, closing)));
    }

    const sources: ImportedSource[] = [];
    const missingFiles: NacosFile[] = [];
    for (const file of files) {
      const content = findKeptContent(file, context) ?? (await fetchFile(file));
      if (isMissing(content)) missingFiles.push(file);
      else sources.push({ name: sourceNameOf(file), properties: content, format: file.format, rank: file.rank });
    }

    const hasFoundAny = sources.length > 0;
    // An application seldom has all the files that are named after it, so those count only if nothing was found.
    const filesToReport = hasFoundAny ? missingFiles.filter((file) => file.isListed) : missingFiles;
    const report = context.isBootstrap ? context.warn : context.explainMissing;
    for (const sentence of describeMissingFiles(filesToReport, namespace)) report(sentence);

    return hasFoundAny ? sources : undefined;
  }

  return {
    prefix: 'nacos',
    load,
    servesBootstrap(property) {
      const readConnectionKey = sharedKeyReader(property);
      return readConnectionKey('server-addr', text) !== undefined;
    },
    onFailure(location, { isOptional }) {
      // The bootstrap form has no location. It counts as optional, although the user has not written `optional:`.
      const isMarkedOptional = isOptional && location !== '';
      return { stopsStartUp: options.required === true && !isMarkedOptional };
    },
  };
}
