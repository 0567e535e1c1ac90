import type { Cancellation } from '../../async/cancellation.js';
import { type NacosApi, NacosSession } from '../../discovery/nacos-api.js';
import { type RegistryResponse } from '../../discovery/registry-response.js';
import { openChannel, Servers } from '../../discovery/registry-servers.js';
import { nacosUrls } from '../../config/spring/registries.js';
import { Redactor } from '../../http/redactor.js';
import { flag, secret, text } from '../../settings/kinds.js';
import { MAX_FILE_SIZE } from '../../sources/files.js';
import type { ConfigImporter, ImportContext, ImportedSource } from '../../sources/importer.js';
import { cancellationOf, keysUnder } from './keys.js';
import { bootstrapFiles, importedFile, type NacosFile } from './nacos-files.js';

const CONFIG = 'spring.cloud.nacos.config';
const NACOS = 'spring.cloud.nacos';
/** While a file is being written, the first API says so, and the third says that it is absent. */
const TRIES = 4;
const PAUSE = 100;

const isAbsent = ({ status, text }: RegistryResponse): boolean =>
  status === 404 && text.startsWith('config data not exist');
const isOfV1 = (answer: RegistryResponse): boolean =>
  answer.status === 200 || answer.status === 409 || isAbsent(answer);

/** The text of a file, or null if it is absent. */
async function fetchFile(api: NacosApi, file: NacosFile, namespace: string | undefined, closing: Cancellation) {
  const { dataId, group } = file;
  const what = `the request for '${dataId}'`;
  const encrypted = new Error(`'${dataId}' is encrypted by a plug-in of Nacos, and cannot be read here`);
  for (let tries = 1; ; tries++) {
    if (api.version === 'v1') {
      // To Nacos 2, `public` is another namespace than the public one.
      const query = { dataId, group, tenant: namespace === 'public' ? undefined : namespace };
      const answer = await api.send(what, '/v1/cs/configs', { query }, isOfV1);
      if (answer.headers.get('encrypted-data-key')) throw encrypted;
      if (answer.status !== 409) return answer.status === 200 ? answer.text : null;
      if (tries === TRIES) throw new Error(`'${dataId}' is still being written`);
    } else {
      const query = { dataId, groupName: group, namespaceId: namespace };
      const { json } = await api.send(what, '/v3/client/cs/config', { query });
      const { code, data } = Object(json) as { code?: number; data?: { content?: unknown; encryptedDataKey?: string } };
      if (data?.encryptedDataKey) throw encrypted;
      if (typeof data?.content === 'string') return data.content;
      if (code !== 20004) throw new Error(`${what} got the code ${Number(code)}, and no content`);
      if (tries === TRIES) return null;
    }
    await closing.sleep(PAUSE);
  }
}

/** Imports `nacos:<dataId>` from Nacos, as the keys under `spring.cloud.nacos.config` say. */
export function nacosConfig(): ConfigImporter {
  /** By servers and user, so that a poll needs no new login. */
  const sessions = new Map<string, NacosSession>();

  async function load(location: string, context: ImportContext): Promise<ImportedSource[] | undefined> {
    const [own, shared] = [keysUnder(context.property, CONFIG), keysUnder(context.property, CONFIG, NACOS)];
    if (context.isOffline || own('enabled', flag) === false) return [];
    for (const key of ['access-key', 'endpoint'].filter((each) => shared(each, text)))
      context.warn(`${CONFIG}.${key} has no effect here. Give server-addr, a username and a password.`);
    const files = context.isBootstrap ? bootstrapFiles(own, context) : [importedFile(location, own)];
    const urls = nacosUrls(shared('server-addr', text) ?? 'localhost', (key) => own(key, text));
    const user = { username: shared('username', text), password: shared('password', secret) };
    const id = JSON.stringify([urls, user]);
    if (!sessions.has(id)) sessions.set(id, new NacosSession(user));

    const closing = cancellationOf(context.signal);
    const servers = new Servers('Nacos', urls, openChannel(new Redactor(), closing, { maxSize: MAX_FILE_SIZE }));
    const sources: ImportedSource[] = [];
    for (const file of files) {
      const name = `nacos:${file.group}/${file.dataId}`;
      const kept = file.isRefreshed ? undefined : context.previous?.find((each) => each.name === name);
      const fetch = (api: NacosApi) => fetchFile(api, file, own('namespace', text), closing);
      const properties = kept?.properties ?? (await servers.tryEach((server) => sessions.get(id)!.run(server, fetch)));
      if (properties != null) sources.push({ name, properties, format: file.format, rank: file.rank });
    }
    if (sources.length === 0 && context.isBootstrap)
      context.warn(
        `Nacos has none of ${files.map(({ dataId }) => dataId).join(', ')}. Check the namespace and the group.`,
      );
    return sources.length > 0 ? sources : undefined;
  }

  return {
    prefix: 'nacos',
    load,
    servesBootstrap: (property) => keysUnder(property, CONFIG, NACOS)('server-addr', text) !== undefined,
    onFailure: () => ({ stopsStartUp: false }),
  };
}
