import type { Api, Operation, Security } from '../model.js';
import { Refusal } from '../refusal.js';
import { breakCycles } from './cycles.js';
import { Documents } from './documents.js';
import { OperationReader } from './operations.js';
import { documentationOf, SchemaReader } from './schemas.js';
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
    const scheme = schemes.includes('http') && !schemes.includes('https') ? 'http' : 'https';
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

function securityOf(scheme: Spot, server: string | undefined): Security {
  const type = scheme.text('type');
  if (type === 'apiKey') return { kind: 'apiKey', name: scheme.text('name') ?? '', in: scheme.text('in') ?? 'header' };
  if (type === 'basic' || scheme.text('scheme')?.toLowerCase() === 'basic') return { kind: 'basic' };
  const flow = scheme.text('flow') === 'application' ? scheme : scheme.at('flows').at('clientCredentials');
  const tokenUrl = flow.text('tokenUrl');
  if (tokenUrl === undefined) return { kind: type === 'mutualTLS' ? 'certificate' : 'bearer' };
  return { kind: 'oauth2', tokenUrl: URL.canParse(tokenUrl, server) ? new URL(tokenUrl, server).href : tokenUrl };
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

/** Reads a description, from a file or a URL. */
export async function readDescription(
  source: string,
  allowsRemote: boolean,
): Promise<{ api: Api; warnings: string[] }> {
  const documents = new Documents(source, allowsRemote);
  const root = await documents.open();
  checkVersion(root, documents);
  const schemas = new SchemaReader(documents);
  for (const spot of [...root.at('components').all('schemas'), ...root.all('definitions')]) schemas.named(spot);
  schemas.readPending();

  const reader = new OperationReader(root, documents, schemas);
  const server = serverOf(root, documents);
  const found = root
    .all('paths')
    .filter(({ key }) => !key.startsWith('x-'))
    .flatMap((written) => {
      const item = documents.resolve(written);
      return VERBS.filter((verb) => item.at(verb).isObject).map((verb) => ({
        item,
        spot: item.at(verb),
        path: written.key,
      }));
    });
  const schemesOf = (spot: Spot): string[] =>
    (spot.has('security') ? spot : root).all('security').flatMap(({ value }) => Object.keys(Object(value) as object));
  const used = new Set(found.flatMap(({ spot }) => schemesOf(spot)));

  const operations = found.map(({ item, spot, path: written }): Operation => {
    // AWS tells operations of one path apart by a fragment.
    const path = written.split('#', 1)[0]!.replace(/^\/?/, '/');
    const own = serverOf(spot, documents) ?? serverOf(item, documents);
    return {
      id: spot.text('operationId'),
      verb: spot.key.toUpperCase(),
      path,
      place: spot.place,
      tags: spot.texts('tags'),
      isPublic: used.size > 0 && schemesOf(spot).length === 0,
      server: own === server ? undefined : own,
      ...documentationOf(spot),
      ...reader.read(item, spot, path),
    };
  });
  breakCycles(schemas.all, (line) => documents.warnings.add(line));

  const schemes = [...root.at('components').all('securitySchemes'), ...root.all('securityDefinitions')].filter(
    ({ key }) => used.size === 0 || used.has(key),
  );
  const security = schemes.map((scheme) =>
    securityOf(documents.resolve(scheme), server?.startsWith('/') ? undefined : server),
  );
  const api = {
    title: root.at('info').text('title'),
    file: root.document.label,
    server,
    security,
    operations,
    schemas: schemas.all,
  };
  return { api, warnings: [...documents.warnings] };
}
