// Fetches the content of one file from Nacos, through either version of its API.

import type { Cancellation } from '../../async/cancellation.js';
import type { NacosApi } from '../../discovery/nacos-api.js';
import { jsonFieldsOf, type RegistryResponse } from '../../discovery/registry-response.js';

interface FileAddress {
  readonly dataId: string;
  readonly group: string;
  readonly namespace: string | undefined;
}

interface V3Body {
  readonly code?: number;
  readonly data?: { content?: unknown; encryptedDataKey?: string };
}

// A file cannot be read while Nacos is writing it, so the request is repeated.
const MAX_ATTEMPTS = 4;
const RETRY_DELAY_MS = 100;

const V1_STATUS_BEING_WRITTEN = 409;
const V3_CODE_NOT_FOUND = 20004;

function encryptedFileError(dataId: string): Error {
  return new Error(`'${dataId}' is encrypted by a plug-in of Nacos, and cannot be read here`);
}

/**
 * Whether the response is one that the v1 API gives. Any other, such as a 404 with different text, suggests that the
 * server has no v1 API at this path.
 */
function isFromV1Api({ status, text }: RegistryResponse): boolean {
  const isFileAbsent = status === 404 && text.startsWith('config data not exist');
  return status === 200 || status === V1_STATUS_BEING_WRITTEN || isFileAbsent;
}

async function fetchFromV1(api: NacosApi, file: FileAddress, closing: Cancellation): Promise<string | null> {
  const { dataId, group, namespace } = file;
  // Nacos 2 finds the public namespace only if no tenant is given. It reads `public` as the id of another one.
  const query = { dataId, group, tenant: namespace === 'public' ? undefined : namespace };

  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    if (attempt > 1) await closing.sleep(RETRY_DELAY_MS);

    const response = await api.send(`the request for '${dataId}'`, '/v1/cs/configs', { query }, isFromV1Api);
    if (response.headers.get('encrypted-data-key')) throw encryptedFileError(dataId);
    if (response.status === 200) return response.text;
    if (response.status === 404) return null;
  }
  throw new Error(`'${dataId}' is still being written`);
}

/**
 * The v3 API says "not found" for a file that is being written too. So a file counts as absent only if every attempt
 * says so.
 */
async function fetchFromV3(api: NacosApi, file: FileAddress, closing: Cancellation): Promise<string | null> {
  const { dataId, group, namespace } = file;
  const description = `the request for '${dataId}'`;
  const query = { dataId, groupName: group, namespaceId: namespace };

  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    if (attempt > 1) await closing.sleep(RETRY_DELAY_MS);

    const response = await api.send(description, '/v3/client/cs/config', { query });
    const { code, data } = jsonFieldsOf(response) as V3Body;
    if (data?.encryptedDataKey) throw encryptedFileError(dataId);
    if (typeof data?.content === 'string') return data.content;
    if (code !== V3_CODE_NOT_FOUND) throw new Error(`${description} got the code ${Number(code)}, and no content`);
  }
  return null;
}

/** Resolves to null if the file is absent. With undefined, `Servers.tryEach` would go on to the next server. */
export function fetchContent(api: NacosApi, file: FileAddress, closing: Cancellation): Promise<string | null> {
  return api.version === 'v1' ? fetchFromV1(api, file, closing) : fetchFromV3(api, file, closing);
}
