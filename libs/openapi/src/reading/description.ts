import type { Api, Operation } from '../model.js';
import { Refusal } from '../refusal.js';
import { breakCycles } from './cycles.js';
import { documentationOf } from './documentation.js';
import { Documents, type FetchOptions } from './documents.js';
import { OperationReader } from './operations.js';
import { applyOverlay } from './overlay.js';
import { SchemaReader } from './schemas.js';
import { accessOf, hasSecurity, readSecurity } from './security.js';
import type { Spot } from './spot.js';

const VERBS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace', 'query'];

/** A whole URL without credentials, or a path. */
function serverAt(text: string, spot: Spot, documents: Documents): string | undefined {
  const { url: base } = spot.document;
  const isLocal = base.protocol === 'file:' && !/^([a-z]+:)?\/\//i.test(text);
  const from = base.protocol === 'file:' ? 'https://host' : base.href;
  const url = /[{}]/.test(text) || !URL.canParse(text, from) ? undefined : new URL(text, from);
  if (url && /^https?:$/.test(url.protocol) && (!isLocal || /^(\.?\/|[^./:]*(\/|$))/.test(text))) {
    return ((isLocal ? '' : url.origin) + url.pathname).replace(/\/+$/, '') || undefined;
  }
  documents.warn(spot, "the server is no URL that a client can use, so set the client's url");
  return undefined;
}

function serverOf(owner: Spot, documents: Documents): string | undefined {
  if (owner.has('swagger')) {
    const [schemes, host] = [owner.texts('schemes'), owner.text('host')];
    // Without a list, it is the scheme that the description itself came by.
    const own = schemes.length > 0 ? schemes : [owner.document.url.protocol.slice(0, -1)];
    const scheme = own.includes('http') && !own.includes('https') ? 'http' : 'https';
    const path = (owner.text('basePath') ?? '').replace(/^\/?/, '/');
    return serverAt(host ? `${scheme}://${host}${path}` : path, owner, documents);
  }
  const [server] = owner.all('servers');
  const text = server
    ?.text('url')
    ?.trim()
    .replace(/\{([^{}]*)\}/g, (whole, name: string) => server.at('variables').at(name).text('default') ?? whole);
  return text === undefined ? undefined : serverAt(text, server!, documents);
}

/** The operations of a path. OpenAPI 3.2 lists those of other verbs apart. */
function operationsOf(item: Spot, documents: Documents): Spot[] {
  const more = item.all('additionalOperations').filter((spot) => {
    const isVerb = /^[A-Za-z][\w-]*$/.test(spot.key);
    if (!isVerb) documents.warn(spot, 'that is no verb of HTTP, so the operation is left out');
    return isVerb;
  });
  return [...VERBS.map((verb) => item.at(verb)), ...more].filter(({ isObject }) => isObject);
}

function checkVersion(root: Spot, documents: Documents): void {
  const version = root.text('openapi') ?? root.text('swagger');
  const { label } = root.document;
  if (version === undefined)
    throw new Refusal(`${label}: it is no API description, as it has neither 'openapi' nor 'swagger' at its top`);
  if (!(root.has('openapi') ? /^3\b/ : /^2\b/).test(version))
    throw new Refusal(`${label}: its version is ${version}. Swagger 2.0 and OpenAPI 3 are read`);
  if (root.has('paths') && !root.at('paths').isObject) documents.warn(root.at('paths'), 'it is not an object');
}

export interface ReadOptions extends FetchOptions {
  /** The file or URL of an OpenAPI Overlay. */
  readonly overlay: string | undefined;
  readonly isSpring: boolean;
}

async function openMended(documents: Documents, options: ReadOptions): Promise<Spot> {
  if (options.overlay === undefined) return documents.open();
  const own = new Documents(options.overlay, { allowsRemote: false, headers: new Headers() });
  const overlay = await own.open();
  for (const warning of own.warnings) documents.warnings.add(warning);
  return documents.open((document) => applyOverlay(document, overlay, (line) => documents.warnings.add(line)));
}

/** Reads a description, from a file or a URL. */
export async function readDescription(source: string, options: ReadOptions): Promise<{ api: Api; warnings: string[] }> {
  const documents = new Documents(source, options);
  const root = await openMended(documents, options);
  checkVersion(root, documents);
  const isSpring = options.isSpring || root.all('servers')[0]?.text('description') === 'Generated server url';
  const schemas = new SchemaReader(documents, isSpring);
  for (const spot of [...root.at('components').all('schemas'), ...root.all('definitions')])
    schemas.named(spot).isListed = true;
  schemas.readPending();

  const reader = new OperationReader(root, documents, schemas, isSpring);
  const server = serverOf(root, documents);
  const found = root
    .all('paths')
    .filter(({ key }) => !key.startsWith('x-'))
    .flatMap((written) => {
      const item = documents.resolve(written);
      return operationsOf(item, documents).map((spot) => ({ item, spot, path: written.key }));
    });
  const spots = found.map(({ spot }) => spot);
  const isSecured = hasSecurity(spots, root);

  const operations = found.map(({ item, spot, path: written }): Operation => {
    // AWS tells operations of one path apart by a fragment.
    const path = written.split('#', 1)[0]!.replace(/^\/?/, '/');
    const own = serverOf(spot, documents) ?? serverOf(item, documents);
    return {
      id: spot.text('operationId'),
      verb: spot.key.toUpperCase(),
      path,
      pointer: spot.place,
      tags: spot.texts('tags'),
      access: accessOf(spot, root, isSecured),
      server: own === server ? undefined : own,
      ...documentationOf(spot),
      ...reader.read(item, spot, path),
    };
  });
  breakCycles(schemas.all, (line) => documents.warnings.add(line));

  const api = {
    title: root.at('info').text('title'),
    file: root.document.label,
    server,
    security: readSecurity(spots, root, server, documents),
    isSpring,
    operations,
    schemas: schemas.all,
  };
  return { api, warnings: [...documents.warnings] };
}
